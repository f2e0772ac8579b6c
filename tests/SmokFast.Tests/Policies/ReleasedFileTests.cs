using System.Text.Json;
using SmokFast.Signals;

namespace SmokFast.Tests;

/// <summary>These files were written by releases, and must never be written again: every later version has to read them.</summary>
public class ReleasedFileTests
{
    private static readonly string[] OngoingNames = ["shop", "fee", "battery", "steady", "solved-series"];

    public static TheoryData<string> Ongoing => [.. OngoingNames];

    [Theory]
    [InlineData("format-1-auto")]
    [InlineData("format-1-smok")]
    [InlineData("format-1-derived")]
    [InlineData("format-2-levels")]
    [InlineData("format-2-categories")]
    [InlineData("format-2-set-up")]
    [InlineData("format-2-solved-paths")]
    public void A_policy_for_a_fixed_horizon_decides_as_it_did(string name)
    {
        foreach (Policy policy in LoadedAndSavedAgain(name))
        {
            foreach (RecordedPath recorded in Expected<RecordedPath[]>(name))
            {
                Check.Close(recorded.Decisions, policy.Decide(recorded.Path), 1e-9, 1e-7);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Ongoing))]
    public void An_ongoing_policy_of_format_2_decides_as_it_did(string name)
    {
        var recorded = Expected<RecordedSeries>($"format-2-{name}");
        foreach (Policy policy in LoadedAndSavedAgain($"format-2-{name}"))
        {
            Check.Close(recorded.Decisions, Play(policy, policy.Start(recorded.Covariates), recorded, 0), 1e-8, 1e-6);
        }
    }

    [Theory]
    [MemberData(nameof(Ongoing))]
    public void A_controller_that_format_2_saved_goes_on_as_it_did(string name)
    {
        var recorded = Expected<RecordedSeries>($"format-2-{name}");
        Policy policy = Policy.Load(Fixture($"format-2-{name}.json"));
        using FileStream state = File.OpenRead(Fixture($"format-2-{name}.state.json"));
        double[] expected = recorded.Decisions[(recorded.SavedAt * policy.Problem.Decisions.Count)..];
        Check.Close(expected, Play(policy, policy.Resume(state), recorded, recorded.SavedAt), 1e-8, 1e-6);
    }

    [Fact]
    public void The_ongoing_files_hold_every_kind_of_signal_that_format_2_had()
    {
        IEnumerable<SignalKind> held = OngoingNames
            .SelectMany(name => Policy.Load(Fixture($"format-2-{name}.json")).View!.Signals)
            .Select(signal => signal.Kind);
        Assert.Empty(Enum.GetValues<SignalKind>().Where(kind => kind <= SignalKind.Slot).Except(held));
    }

    [Fact]
    public void A_checkpoint_of_format_1_resumes()
    {
        using var learner = StreamingLearner.Load(Fixture("format-1-checkpoint.json"));
        Assert.Equal(500, learner.Steps);
        double before = learner.ToPolicy().Decide(1.5, 75, 75)[0];
        learner.Learn([1.5, 99, 99, 99]);
        Assert.InRange(before, 70, 80);
        Assert.InRange(learner.ToPolicy().Decide(1.5, 75, 75)[0] - before, 0.01, 3);
    }

    private static Policy[] LoadedAndSavedAgain(string name)
    {
        Policy policy = Policy.Load(Fixture($"{name}.json"));
        return [policy, Policy.Load(new MemoryStream(policy.Bytes()))];
    }

    private static double[] Play(Policy policy, Controller controller, RecordedSeries recorded, int from)
    {
        int width = policy.Problem.Columns.Count - recorded.Covariates.Length;
        List<double> all = [];
        double[] decisions = new double[policy.Problem.Decisions.Count];
        for (int period = from; period < recorded.Values.Length / width; period++)
        {
            ReadOnlySpan<double> known = recorded.Values.AsSpan(period * width);
            _ = recorded.Start is { } start
                ? controller.Decide(start.AddMinutes(period * recorded.StepMinutes), known, decisions)
                : controller.Decide(period + 1, known, decisions);
            controller.Observe(known[..width]);
            all.AddRange(decisions);
        }

        return [.. all];
    }

    private static T Expected<T>(string name) =>
        JsonSerializer.Deserialize<T>(File.ReadAllText(Fixture($"{name}.expected.json")), JsonSerializerOptions.Web)!;

    private static string Fixture(string name) => Path.Combine(AppContext.BaseDirectory, "Fixtures", name);

    private sealed record RecordedPath(double[] Path, double[] Decisions);

    private sealed record RecordedSeries(
        DateTime? Start,
        double StepMinutes,
        double[] Covariates,
        int SavedAt,
        double[] Values,
        double[] Decisions
    );
}
