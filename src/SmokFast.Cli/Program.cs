using SmokFast.Cli;

// The first Ctrl+C asks for the best result so far; a second one ends the process.
using var interruption = new CancellationTokenSource();
var terminal = new Terminal(
    Console.Out,
    Console.Error,
    isInteractive: !Console.IsErrorRedirected,
    Console.OpenStandardOutput
);
if (Tool.IsInterruptible(args))
{
    Console.CancelKeyPress += (_, press) =>
    {
        press.Cancel = !interruption.IsCancellationRequested;
        interruption.Cancel();
    };
}

return Tool.Run(args, terminal, interruption.Token);
