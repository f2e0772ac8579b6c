using SmokFast.LinearPrograms;
using SmokFast.Policies;
using SmokFast.Training.Ongoing;

namespace SmokFast.Comparing;

/// <summary>What a baseline for an ongoing problem needs: the history, the test, a deadline, and the policies' own loop to play in.</summary>
/// <param name="History">The series to tune on.</param>
/// <param name="Test">The series to be priced on.</param>
/// <param name="From">The period of the test at which play starts.</param>
/// <param name="Options">The comparison's.</param>
/// <param name="Solver">For the policies' linear programs.</param>
/// <param name="Deadline">Cancelled when the method's time is up.</param>
internal sealed record SeriesContest(
    SeriesSet History,
    SeriesSet Test,
    int From,
    ComparisonOptions Options,
    LinearSolver Solver,
    CancellationToken Deadline
)
{
    public TrainingOptions Training =>
        new()
        {
            Seed = Options.Seed,
            Threads = Options.Threads,
            Solver = Solver,
        };

    public PlayOptions Play =>
        new()
        {
            From = From,
            Threads = Training.ThreadCount,
            Observer = (_, _, _, _) => Deadline.ThrowIfCancellationRequested(),
        };

    public TrainingResult Train(RuleParts parts) =>
        OngoingTrainer.Train(History, Training, new(Training, null, Deadline), parts);

    /// <summary>
    /// A policy for a baseline to decide in the place of. The baseline so gets the same projection, rounding, opening states, and
    /// stand-ins for unknown and censored values as a trained one.
    /// </summary>
    public Policy Host() => Train(RuleParts.Host).Policy;
}
