namespace SmokFast.Cli.Commands;

/// <summary>The options that say how a data file is laid out and spelt.</summary>
internal sealed class DataFlags
{
    private readonly Func<DataOptions, ParseResult, DataOptions>[] readers;
    private readonly Option<string[]> with;

    public DataFlags(ToolCommand command, bool learns, bool separates = false, bool weighs = false)
        : this(
            command,
            [
                .. ReadingOption.Usual,
                .. learns ? ReadingOption.Learning : [],
                .. separates ? [ReadingOption.Separate] : (ReadingOption[])[],
                .. weighs ? [ReadingOption.Weight] : (ReadingOption[])[],
            ]
        ) { }

    public DataFlags(ToolCommand command, ReadingOption[] options)
    {
        readers = Array.ConvertAll(options, option => Add(command, option));
        with = options.Contains(ReadingOption.Usual[0])
            ? command.Option<string[]>(
                "--with",
                "Join another file on the keys and dates that it shares; NAME names cells under dates. May be repeated.",
                "[NAME=]FILE"
            )
            : new("--with");
    }

    /// <summary>The files of --with, which an output must not overwrite either.</summary>
    public string[] Joined(ParseResult line) =>
        [.. (line.GetValue(with) ?? []).Select(file => InputFiles.SplitName(file).Path)];

    public DataOptions Read(ParseResult line, Terminal terminal)
    {
        var options = new DataOptions
        {
            With = line.GetValue(with) ?? [],
            Threads = line
                .CommandResult.Command.Options.OfType<Option<int?>>()
                .Where(option => option.Name == "--threads")
                .Select(line.GetValue)
                .FirstOrDefault()
                is > 0
                    and int most
                ? most
                : Environment.ProcessorCount,
            Warn = terminal.Warn,
            Note = terminal.Note,
        };
        return readers.Aggregate(options, (all, read) => read(all, line));
    }

    private static Func<DataOptions, ParseResult, DataOptions> Add(ToolCommand command, ReadingOption option)
    {
        Func<DataOptions, ParseResult, DataOptions> As<T>(Func<T, string[]> texts)
        {
            Option<T> flag = command.Option<T>($"--{option.Name}", option.Help, option.ValueName);
            return (all, line) =>
                line.GetValue(flag) is { } value && texts(value) is { Length: > 0 } given
                    ? option.Set(all, given)
                    : all;
        }

        return option.Form switch
        {
            OptionForm.Flag => As<bool>(isSet => isSet ? [""] : []),
            OptionForm.Number => As<int>(number => [$"{number}"]),
            OptionForm.Text => As<string>(text => [text]),
            OptionForm.List => As<string>(Choices.List),
            _ => As<string[]>(texts => texts),
        };
    }
}
