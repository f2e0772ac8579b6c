using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Cli.Commands;

internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    /// <summary>Returns the exit status.</summary>
    public abstract int Run(ParseResult line, Terminal terminal, CancellationToken cancellation);

    public Option<T> Option<T>(string name, string description, string? valueName = null, params string[] aliases)
    {
        var option = new Option<T>(name, aliases) { Description = description, HelpName = valueName };
        if (option is Option<double?> number)
        {
            number.CustomParser = ParseNumber;
        }

        Add(option);
        return option;
    }

    /// <summary>An option whose values are an enumeration's members in lower case.</summary>
    public Func<ParseResult, T?> Choice<T>(string name, string description)
        where T : struct, Enum
    {
        Option<string?> option = Option<string?>(name, description, string.Join('|', Choices.Names<T>()));
        return line => line.GetValue(option) is { } text ? Choices.Parse<T>(text, name) : null;
    }

    /// <summary>An option whose value is a list with commas between its items.</summary>
    public Func<ParseResult, string[]?> List(string name, string description, string valueName)
    {
        Option<string?> option = Option<string?>(name, description, valueName);
        return line => line.GetValue(option) is { } text ? Choices.List(text) : null;
    }

    /// <summary>The library would take the comma of 0,5 for a thousands mark.</summary>
    private static double? ParseNumber(System.CommandLine.Parsing.ArgumentResult given)
    {
        string text = given.Tokens[0].Value;
        if (!double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
        {
            given.AddError(
                $"{given.Argument.Name} takes a number such as 0.5, with a point and no thousands marks, and not {Quote.Of(text)}."
            );
        }

        return value;
    }

    protected Func<ParseResult, string> Argument(string name, string description)
    {
        var argument = new Argument<string>(name) { Description = description };
        Add(argument);
        return line =>
            line.GetRequiredValue(argument) is { Length: > 0 } value
                ? value
                : throw new InputException($"{name} is empty.");
    }
}
