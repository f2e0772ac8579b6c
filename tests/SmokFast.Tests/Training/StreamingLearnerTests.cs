namespace SmokFast.Tests;

public class StreamingLearnerTests
{
    private static readonly PathSet History = Cases.Inventory.Paths(3000, 3);

    [Fact]
    public void It_learns_in_bounded_memory_and_a_warm_step_allocates_nothing()
    {
        using var learner = new StreamingLearner(History[..100], new() { MaxAtoms = 12, Parsimony = 0.5 });
        Feed(learner, 0, 3000);
        Check.AllocatesNothing(() => Feed(learner, 0, 3000));
        Assert.Equal((12000, 12), (learner.Steps, learner.AtomCount));
        Assert.InRange(learner.ToPolicy().Evaluate(History).Mean, 35, 55);
    }

    [Fact]
    public void A_resumed_run_that_also_met_bad_paths_ends_as_an_unbroken_one_does()
    {
        using var folder = new Folder();
        using StreamingLearner unbroken = new(History[..100]),
            first = new(History[..100]);
        Feed(unbroken, 0, 3000);
        Feed(first, 0, 1234);
        Check.Refused(() => first.Learn([2, double.NaN, 100, 100]), "'demand_1' is NaN");
        Check.Refused(() => first.Learn([2, 100]), "4 values, not 2");
        first.Save(folder["checkpoint.json"]);
        using var resumed = StreamingLearner.Load(folder["checkpoint.json"]);
        Feed(resumed, 1234, 3000);
        Assert.Equal(unbroken.ToPolicy().Bytes(), resumed.ToPolicy().Bytes());
    }

    [Fact]
    public void A_path_whose_cost_is_not_finite_changes_nothing()
    {
        Problem problem = new ProblemBuilder(1)
            .Covariates("rate")
            .Uncertain("demand")
            .Decision("order")
            .Minimize("square(order - demand / rate)")
            .Build();
        using var learner = new StreamingLearner(new(problem, [1, 5, 2, 8, 3, 4]));
        learner.Learn([2, 9]);
        byte[] before = learner.ToPolicy().Bytes();
        Check.Refused(() => learner.Learn([0, 9]), "out of all range");
        Assert.Equal(before, learner.ToPolicy().Bytes());
    }

    [Fact]
    public void A_million_steps_on_near_duplicates_leave_finite_weights_and_a_sound_factor()
    {
        using var learner = new StreamingLearner(
            History[..100],
            new()
            {
                Bandwidth = 1,
                Parsimony = 0.01,
                MaxAtoms = 16,
            }
        );
        var random = new Random(1);
        double[] path = new double[4];
        for (int step = 0; step < 1_000_000; step++)
        {
            History[step % 5].CopyTo(path);
            path[step % 4] *= 1 + (step % 3 == 0 ? 0 : Math.Pow(10, -random.Next(3, 15)));
            learner.Learn(path);
        }

        Assert.True(learner.ToPolicy().Learned().IsFinite());
        Assert.InRange(learner.AtomCount, 5, 16);
        for (int stage = 0; stage < 3; stage++)
        {
            SmokTests.AssertSoundFactor(learner.Learner.Expansion, learner.Learner.Pruner!, stage, stage + 1, 1);
        }
    }

    private static void Feed(StreamingLearner learner, int from, int to)
    {
        for (int row = from; row < to; row++)
        {
            learner.Learn(History[row]);
        }
    }
}
