using SmokFast.Faults;

namespace SmokFast.Cli.Commands;

/// <summary>Parses the command line, runs the command, and turns its faults into a message and an exit status.</summary>
internal static class Tool
{
    public const int Success = 0,
        Failure = 1,
        InputFault = 2;

    /// <summary>EBADF.</summary>
    private const int BadDescriptor = 9;

    public static bool IsInterruptible(string[] arguments) => arguments is ["train" or "compare" or "backtest", ..];

    public static int Run(string[] arguments, Terminal terminal, CancellationToken cancellation = default)
    {
        var root = new Command("smokfast", "Learns a multistage decision rule from history, and decides with it.")
        {
            new System.CommandLine.Help.HelpOption { Recursive = true },
            new VersionOption(),
        };
        Array.ForEach(CommandsFor(arguments), root.Add);
        ParseResult parsed = root.Parse(
            arguments.Length == 0 ? ["--help"] : Array.ConvertAll(arguments, WithPathAsInShell),
            new() { ResponseFileTokenReplacer = null }
        );
        try
        {
            if (
                parsed.Action is { } action and not System.CommandLine.Invocation.ParseErrorAction
                && action.Terminating
            )
            {
                return parsed.Invoke(new() { Output = terminal.Out, Error = terminal.Error });
            }

            RequireUnderstood(parsed, arguments);
            return ((ToolCommand)parsed.CommandResult.Command).Run(parsed, terminal, cancellation);
        }
        catch (InputException fault)
        {
            return terminal.Fail(fault.Message, InputFault);
        }
        catch (UnauthorizedAccessException fault) when (fault.InnerException is IOException { HResult: BadDescriptor })
        {
            return terminal.Fail("standard output is closed, so the results could not be written.", Failure);
        }
        catch (Exception fault) when (PathFaults.Explain(fault) is { } message)
        {
            return terminal.Fail(message, InputFault);
        }
        catch (Exception fault) when (fault is IOException or SolverException)
        {
            return terminal.Fail(fault.Message, Failure);
        }
        catch (Exception fault) when (IsOutOfMemory(fault))
        {
            long megabytes = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes >> 20;
            return terminal.Fail(
                $"out of memory: the {Figures.Count(megabytes)} MB that smokfast may use are not enough for this input; give it more, or use fewer series or rows at a time.",
                Failure
            );
        }
        catch (Exception fault)
        {
            terminal.Fail("this is a fault in smokfast itself:", Failure);
            Array.ForEach(fault.ToString().Split('\n'), line => terminal.Note(line.TrimEnd()));
            return Failure;
        }
    }

    /// <summary>A path may follow an option's name, or the name of a file's cells, and an equals sign.</summary>
    private static string WithPathAsInShell(string argument)
    {
        int start = argument.Split('/')[0].LastIndexOf('=') + 1;
        return argument[..start] + Storage.UnixFile.AsShellOpens(argument[start..]);
    }

    /// <summary>A command's options take time to set up, which shows in a short run. So <c>decide</c> does without the others.</summary>
    private static ToolCommand[] CommandsFor(string[] arguments) =>
        arguments is ["decide", ..] ? [new DecideCommand()] : AllCommands();

    private static ToolCommand[] AllCommands() =>
        [
            new TrainCommand(),
            new DecideCommand(),
            new EvaluateCommand(),
            new CompareCommand(),
            new BacktestCommand(),
            new InitCommand(),
            new GenerateCommand(),
            new DemoCommand(),
        ];

    /// <summary>Several threads may run out at once, and a library may wrap the fault in one of its own.</summary>
    private static bool IsOutOfMemory(Exception? fault) =>
        fault switch
        {
            null => false,
            OutOfMemoryException => true,
            AggregateException several => several.InnerExceptions.Any(IsOutOfMemory),
            _ => IsOutOfMemory(fault.InnerException),
        };

    private static void RequireUnderstood(ParseResult parsed, string[] arguments)
    {
        Command command = parsed.CommandResult.Command;
        string[] known =
        [
            .. command.Options.SelectMany(option => option.Aliases.Append(option.Name)),
            .. command.Subcommands.Select(inner => inner.Name),
        ];
        string help = $" See 'smokfast {(command is ToolCommand ? $"{command.Name} " : "")}--help'.";

        // An unset variable in a script leaves an option with no value, and it would take the next option for one.
        foreach ((string name, string next) in arguments.TakeWhile(argument => argument != "--").Zip(arguments.Skip(1)))
        {
            bool needsValue = command.Options.Any(option =>
                option.Arity.MinimumNumberOfValues > 0 && option.Aliases.Append(option.Name).Contains(name)
            );
            if (needsValue && (known.Contains(next) || next.StartsWith("--", StringComparison.Ordinal)))
            {
                throw new InputException(
                    $"{name} has no value, as {Quote.Of(next)} follows it; if that is its value, write {name}={Quote.OneLine(next)}."
                );
            }
        }

        // A misspelt option would otherwise be taken for a file's name.
        string? stray = arguments
            .TakeWhile(argument => argument != "--")
            .Select(argument => argument.Split('=', ':')[0])
            .FirstOrDefault(argument =>
                argument.StartsWith("--", StringComparison.Ordinal) && !known.Contains(argument)
            )
            ?? (parsed.UnmatchedTokens.Count > 0 ? parsed.UnmatchedTokens[0] : null);
        if (stray is not null)
        {
            throw new InputException(
                $"{Quote.Of(stray)} is not understood here.{Quote.Suggestion(stray, known)}{help}"
            );
        }

        if (parsed.Errors.Count > 0 || command is not ToolCommand)
        {
            string message = parsed.Errors.Count > 0 ? parsed.Errors[0].Message : "name a command.";
            if (message.IndexOf(" as expected type", StringComparison.Ordinal) is >= 0 and int type)
            {
                message =
                    $"{message[..type]} as a {(message[type..].Contains("Int", StringComparison.Ordinal) ? "whole " : "")}number.";
            }

            throw new InputException($"{Quote.OneLine(message)}{help}");
        }
    }
}
