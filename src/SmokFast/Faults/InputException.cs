namespace SmokFast;

/// <summary>A fault in what the user supplied: a problem, data, a setting or a stored file. The message names the place and the cause.</summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the exception.</summary>
    /// <param name="message">The place and the cause.</param>
    public InputException(string message)
        : base(message) { }

    internal InputException(string? place, string cause, Exception? inner = null)
        : base(place is null ? cause : $"{place}: {cause}", inner) { }
}
