using SmokFast.Fitting;
using SmokFast.Training.Horizon;

namespace SmokFast.Experiments;

/// <summary>What each part of the default method is worth on a problem: the test objective as they are added one by one.</summary>
internal static class Ablation
{
    private static readonly (string Name, RefitParts Part)[] Steps =
    [
        ("affine rule, through the projection", RefitParts.None),
        ("+ states as inputs", RefitParts.States),
        ("+ kernels on SMOK's atoms", RefitParts.Kernels),
        ("+ validated shrinkage", RefitParts.Shrinkage),
        ("+ a bandwidth for each input", RefitParts.LearnedBandwidths),
        ("+ moving atoms", RefitParts.MovingAtoms),
        ("+ compressed and level inputs", RefitParts.DerivedInputs),
        ("+ blur (the default)", RefitParts.Blur),
    ];

    public static void Print(string problem, string trainingFile, string testFile)
    {
        PathSet history = DataFile.ReadHistory(trainingFile, ProblemFile.Load(problem)),
            test = DataFile.ReadPaths(testFile, history.Problem);
        var options = new TrainingOptions { Solver = OrToolsSolver.ForLargePrograms };
        void Row(string name, TrainingResult result) =>
            Console.WriteLine($"| {name} | {result.Policy.Evaluate(test).Mean:G5} |");
        Row("smok, tuned", Trainer.Train(history, options with { Method = TrainingMethod.Smok }));
        RefitParts parts = RefitParts.None;
        foreach ((string name, RefitParts part) in Steps)
        {
            Row(name, Trainer.Train(new TrainingRun(history, options, null, default), parts |= part));
        }
    }
}
