using System.Text;

namespace SmokFast.Native.Boundary;

/// <summary>smokfast_status.</summary>
internal enum Status
{
    Ok,
    Failed,
    BadInput,
    BadCall,
}

/// <summary>A caller's mistake, as opposed to a fault in the user's problem or data.</summary>
internal sealed class BadCallException(string message) : Exception(message);

/// <summary>Runs the body of an exported function so that no exception leaves it, and keeps each thread's texts for C to read.</summary>
internal static unsafe class Call
{
    [ThreadStatic]
    private static PinnedText? error;

    [ThreadStatic]
    private static PinnedText? result;

    [ThreadStatic]
    private static Messages? messages;

    [ThreadStatic]
    private static Stack<HandleTarget>? held;

    public static byte* LastError => error is null ? PinnedText.Empty : error.Start;

    public static byte* LastMessages => messages is null ? PinnedText.Empty : messages.Text;

    /// <summary>The messages of the call that this thread is in.</summary>
    public static Messages Messages => messages ??= new();

    public static HandleTarget Holding(HandleTarget target)
    {
        (held ??= []).Push(target);
        return target;
    }

    public static Status Run(Action body)
    {
        messages = null;
        return RunKeepingMessages(body);
    }

    /// <summary>For freeing, which a host's garbage collector may do between any call and the reading of its messages.</summary>
    public static Status RunKeepingMessages(Action body)
    {
        int heldBefore = held?.Count ?? 0;
        try
        {
            body();
            return Status.Ok;
        }
        catch (Exception fault)
        {
            (Status status, string message) = Explain(fault);
            error = new(message);
            return status;
        }
        finally
        {
            while (held?.Count > heldBefore)
            {
                held.Pop().LetGo();
            }
        }
    }

    /// <summary>Runs a call that hands over a text, which lasts until this thread's next one.</summary>
    public static Status Giving(byte** target, Func<string> text) =>
        Run(() =>
        {
            Pointers.Require(target, "the place for the result");
            *target = null;
            result = new(text());
            *target = result.Start;
        });

    /// <summary>Runs a call that hands over a new handle, or 0 if making its object fails.</summary>
    public static Status Giving(ulong* target, Func<HandleTarget> make) =>
        Run(() =>
        {
            Pointers.Require(target, "the place for the new handle");
            *target = 0;
            *target = Handles.Add(make());
        });

    public static string Json(Action<Utf8JsonWriter> write) =>
        Written(stream =>
        {
            using var json = new Utf8JsonWriter(stream);
            write(json);
        });

    public static string Written(Action<Stream> write)
    {
        using var stream = new MemoryStream();
        write(stream);
        return Encoding.UTF8.GetString(stream.GetBuffer().AsSpan(0, (int)stream.Length));
    }

    private static (Status, string) Explain(Exception fault) =>
        fault switch
        {
            AggregateException { InnerException: { } first } => Explain(first),
            BadCallException => (Status.BadCall, fault.Message),
            InputException => (Status.BadInput, fault.Message),
            _ when PathFaults.Explain(fault) is { } message => (Status.BadInput, message),
            SolverException => (Status.Failed, $"{fault.Message} {OwnSimplex.Remedy}"),
            IOException or OperationCanceledException => (Status.Failed, fault.Message),
            OutOfMemoryException => (Status.Failed, "out of memory; use fewer series or rows at a time."),
            _ => (Status.Failed, $"this is a fault in smokfast itself: {fault}"),
        };
}
