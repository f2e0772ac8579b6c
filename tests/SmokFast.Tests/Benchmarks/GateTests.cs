using SmokFast.Gate;

namespace SmokFast.Tests;

/// <summary>The gate's judgement, on made-up timings.</summary>
public class GateTests
{
    [Fact]
    public void Equal_builds_pass_but_not_before_three_rounds()
    {
        Assert.Equal(Verdict.Undecided, AfterRounds(1, 1).Verdict);
        Assert.Equal(Verdict.Passed, AfterRounds(1.02, 0.97, 1).Verdict);
    }

    [Fact]
    public void A_steady_slowdown_fails_only_beyond_the_limit_and_after_five_rounds()
    {
        Assert.Equal(Verdict.Passed, AfterRounds(1.2, 1.21, 1.19).Verdict);
        Assert.Equal(Verdict.Undecided, AfterRounds(1.3, 1.31, 1.29, 1.3).Verdict);
        Assert.Equal(Verdict.Slower, AfterRounds(1.3, 1.31, 1.29, 1.3, 1.3).Verdict);
    }

    [Fact]
    public void A_ratio_over_the_limit_does_not_fail_while_it_is_within_the_noise()
    {
        Evidence noisy = AfterRounds(0.9, 2.4, 1, 1.9, 1.1);
        Assert.True(noisy.Ratio > Evidence.Limit);
        Assert.Equal(Verdict.Undecided, noisy.Verdict);
    }

    [Fact]
    public void A_large_slowdown_shows_through_the_same_noise() =>
        Assert.Equal(Verdict.Slower, AfterRounds(1.8, 4.8, 2, 3.8, 2.2).Verdict);

    [Fact]
    public void An_interrupted_sample_does_not_move_its_round()
    {
        var evidence = new Evidence();
        evidence.AddRound([Timed(1), Timed(40), Timed(1)]);
        Assert.Equal(1, evidence.Ratio, 1e-12);
    }

    [Theory]
    [InlineData(0, 0, false)]
    [InlineData(0, 0.5, true)]
    [InlineData(1000, 1200, false)]
    [InlineData(1000, 1300, true)]
    public void Allocation_fails_if_it_is_new_or_has_grown(double before, double now, bool fails)
    {
        var evidence = new Evidence();
        Pair usual = new(new(1, before), new(1, now));
        Pair withOneOff = new(new(1, before), new(1, now + 4096));
        for (int round = 0; round < 3; round++)
        {
            evidence.AddRound([usual, withOneOff]);
        }

        Assert.Equal(fails ? Verdict.Allocates : Verdict.Passed, evidence.Verdict);
    }

    [Theory]
    [InlineData(1e-5, 1, false)]
    [InlineData(1e-5, 1.5, true)]
    [InlineData(1, 1, false)]
    [InlineData(1, 1.5, true)]
    public void Taking_turns_cancels_a_machine_that_keeps_slowing_down(double seconds, double slowdown, bool fails)
    {
        double load = 1;
        Timing Take(double factor) => new(seconds * factor * (load *= 1.02), 0);
        Entry entry = Run((_, _) => Take(1), (_, _) => Take(slowdown));
        Assert.Equal(fails, entry.Fails);
        Assert.EndsWith(fails ? "SLOWER" : "ok", entry.Line);
    }

    [Fact]
    public void A_workload_that_only_the_base_cannot_run_is_named_and_passes()
    {
        Entry entry = Run(Missing, (_, _) => new(1, 0));
        Assert.False(entry.Fails);
        Assert.EndsWith("the base cannot run it: no such method", entry.Line);
    }

    [Fact]
    public void A_workload_that_the_checkout_cannot_run_fails_whatever_the_base_does()
    {
        Assert.True(Run((_, _) => new(1, 0), Missing).Fails);
        Assert.True(Run(Missing, Missing).Fails);
    }

    private static Timing Missing(string name, int calls) => throw new WorkloadException("no such method");

    private static Pair Timed(double ratio) => new(new(1, 0), new(ratio, 0));

    private static Evidence AfterRounds(params double[] ratios)
    {
        var evidence = new Evidence();
        Array.ForEach(ratios, ratio => evidence.AddRound([Timed(ratio)]));
        return evidence;
    }

    private static Entry Run(Sampler onBase, Sampler onCurrent)
    {
        var entry = new Entry("work");
        for (int round = 0; round < 10 && entry.NeedsRound; round++)
        {
            entry.RunRound(onBase, onCurrent);
        }

        return entry;
    }
}
