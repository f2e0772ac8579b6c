namespace SmokFast.Data;

internal static class PathFaults
{
    /// <summary>The message for a path that the user got wrong; null for any other fault.</summary>
    public static string? Explain(Exception fault) =>
        fault switch
        {
            FileNotFoundException missing => $"{missing.FileName}: there is no such file.",
            DirectoryNotFoundException or UnauthorizedAccessException or PathTooLongException => fault.Message,
            _ => null,
        };
}
