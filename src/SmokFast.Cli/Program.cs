using System.Diagnostics;
using System.Runtime.InteropServices;
using SmokFast.Cli.Commands;

// The first Ctrl+C or SIGTERM asks for the best result so far; a second one ends the process.
const int EchoMilliseconds = 200;
var sinceFirstSignal = new Stopwatch();
using var interruption = new CancellationTokenSource();
var terminal = new Terminal(
    Console.Out,
    Console.Error,
    isInteractive: !Console.IsErrorRedirected,
    Console.OpenStandardOutput,
    OutputPaths.IsScreen
);
using PosixSignalRegistration? interrupt = AskToStopOn(PosixSignal.SIGINT),
    terminate = AskToStopOn(PosixSignal.SIGTERM);
return Tool.Run(args, terminal, interruption.Token);

PosixSignalRegistration? AskToStopOn(PosixSignal signal) =>
    Tool.IsInterruptible(args) ? PosixSignalRegistration.Create(signal, AskToStop) : null;

void AskToStop(PosixSignalContext context)
{
    // timeout(1) signals the process and then its group, so one request can arrive twice.
    sinceFirstSignal.Start();
    context.Cancel = sinceFirstSignal.ElapsedMilliseconds < EchoMilliseconds;
    interruption.Cancel();
}
