namespace SmokFast.Data.Cells;

/// <summary>Waits for the libraries that offer only asynchronous calls. On a local file they have mostly finished already.</summary>
internal static class Blocking
{
    public static T Wait<T>(Task<T> task) => task.GetAwaiter().GetResult();

    public static void Wait(Task task) => task.GetAwaiter().GetResult();

    public static T Wait<T>(ValueTask<T> task) => Wait(task.AsTask());

    public static void Wait(ValueTask task) => Wait(task.AsTask());
}
