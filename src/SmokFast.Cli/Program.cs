using System.Diagnostics;
using System.Runtime.InteropServices;
using SmokFast.Cli.Commands;
using SmokFast.Storage;

// In a command that trains, the first Ctrl+C or SIGTERM asks for the best result so far. Otherwise a signal ends the process.
const int EchoMilliseconds = 200;
const PosixSignal FileTooLarge = (PosixSignal)25;
var sinceFirstSignal = new Stopwatch();
using var interruption = new CancellationTokenSource();
using PosixSignalRegistration interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, AskToStop);
using PosixSignalRegistration terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, AskToStop);
using PosixSignalRegistration hangUp = PosixSignalRegistration.Create(PosixSignal.SIGHUP, _ =>
    AtomicFile.DiscardUnfinished()
);

// The write then fails as on a full disk. This is never disposed of, as the signal may be handled after that has been reported.
PosixSignalRegistration? tooLarge = OperatingSystem.IsWindows()
    ? null
    : PosixSignalRegistration.Create(FileTooLarge, context => context.Cancel = true);
var terminal = new Terminal(
    OrNothing(() => Console.Out),
    OrNothing(() => Console.Error),
    isInteractive: !Console.IsErrorRedirected,
    Console.OpenStandardOutput,
    OutputPaths.IsScreen
);
int status = Tool.Run(args, terminal, interruption.Token);
GC.KeepAlive(tooLarge);
return status;

void AskToStop(PosixSignalContext context)
{
    // timeout(1) signals the process and then its group, so one request can arrive twice.
    sinceFirstSignal.Start();
    context.Cancel = Tool.IsInterruptible(args) && sinceFirstSignal.ElapsedMilliseconds < EchoMilliseconds;
    interruption.Cancel();
    if (!context.Cancel)
    {
        AtomicFile.DiscardUnfinished();
    }
}

// A stream that was closed before the start cannot be opened.
static TextWriter OrNothing(Func<TextWriter> open)
{
    try
    {
        return open();
    }
    catch (UnauthorizedAccessException)
    {
        return TextWriter.Null;
    }
}
