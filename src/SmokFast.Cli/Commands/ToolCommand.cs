using SmokFast.Faults;

namespace SmokFast.Cli.Commands;

internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    /// <summary>Returns the exit status.</summary>
    public abstract int Run(ParseResult line, Terminal terminal, CancellationToken cancellation);

    public Option<T> Option<T>(string name, string description, string? valueName = null, params string[] aliases)
    {
        var option = new Option<T>(name, aliases) { Description = description, HelpName = valueName };
        Add(option);
        return option;
    }

    /// <summary>An option whose values are an enumeration's members in lower case.</summary>
    public Func<ParseResult, T?> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        Option<string?> option = Option<string?>(name, description, string.Join('|', Names<T>()));
        return line => line.GetValue(option) is { } text ? ParseChoice<T>(text, name) : null;
    }

    /// <summary>An option whose value is a list with commas between its items.</summary>
    public Func<ParseResult, string[]?> List(string name, string description, string valueName)
    {
        Option<string?> option = Option<string?>(name, description, valueName);
        return line =>
            line.GetValue(option)?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
    }

    public static TimeSpan? Seconds(double? seconds, string option) =>
        seconds is null ? null
        : seconds is >= 0 and <= 1e9 ? TimeSpan.FromSeconds(seconds.Value)
        : throw new InputException($"{option} takes a number of seconds, from 0.");

    protected static T ParseChoice<T>(string text, string what)
        where T : struct, Enum =>
        Names<T>().Contains(text, StringComparer.OrdinalIgnoreCase)
            ? Enum.Parse<T>(text, ignoreCase: true)
            : throw new InputException(
                $"{what} must be one of {Quote.List(Names<T>())}, not {Quote.Of(text)}.{Quote.Suggestion(text, Names<T>())}"
            );

    protected Func<ParseResult, string> Argument(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        Add(argument);
        return line =>
            line.GetRequiredValue(argument) is { Length: > 0 } value
                ? value
                : throw new InputException($"{name} is empty.");
    }

    private static string[] Names<T>()
        where T : struct, Enum => Array.ConvertAll(Enum.GetNames<T>(), member => member.ToLowerInvariant());
}
