namespace SmokFast.Gate;

/// <summary>Times so many calls of a workload on one build.</summary>
/// <exception cref="WorkloadException">That build cannot run it.</exception>
internal delegate Timing Sampler(string name, int calls);

/// <summary>One workload's part in the gate: it takes its samples, and gives its line of the table.</summary>
internal sealed class Entry(string name)
{
    /// <summary>Shorter than a scheduler's time slice, so that most samples are whole even on a busy machine.</summary>
    private const double SampleSeconds = 0.002;

    /// <summary>For each side, unless the fewest pairs take longer.</summary>
    private const double RoundSeconds = 0.06;

    /// <summary>One in each order.</summary>
    private const int LeastPairs = 2;

    private readonly Evidence evidence = new();
    private string? currentFault;
    private string? baseFault;

    public bool NeedsRound => currentFault is null && baseFault is null && evidence.Verdict == Verdict.Undecided;

    public bool Fails => currentFault is not null || evidence.Verdict is Verdict.Slower or Verdict.Allocates;

    public static string Heading => Row("Workload", "Base", "Now", "Ratio", "");

    public string Line
    {
        get
        {
            if (currentFault is not null || baseFault is not null)
            {
                string why = currentFault is null
                    ? $"not compared, as the base cannot run it: {baseFault}"
                    : $"FAILS TO RUN: {currentFault}";
                return Row(name, "", "", "", why);
            }

            (Timing before, Timing now) = evidence.Best;
            string verdict = evidence.Verdict switch
            {
                Verdict.Passed => "ok",
                Verdict.Slower => "SLOWER",
                Verdict.Allocates => $"ALLOCATES {now.Bytes:N0} bytes, where the base took {before.Bytes:N0}",
                _ => "too noisy to tell",
            };
            string ratio = $"{evidence.Ratio:F2} ± {100 * (evidence.Noise - 1):F0}%";
            return Row(name, Durations.Text(before.Seconds), Durations.Text(now.Seconds), ratio, verdict);
        }
    }

    /// <summary>Alternates two builds that have not run this workload yet.</summary>
    public void RunRound(Sampler onBase, Sampler onCurrent)
    {
        bool isOnBase = false;
        Timing Take(bool fromBase, int calls)
        {
            isOnBase = fromBase;
            return (fromBase ? onBase : onCurrent)(name, calls);
        }

        Pair TakePair(int calls, bool baseFirst)
        {
            Timing first = Take(baseFirst, calls);
            Timing second = Take(!baseFirst, calls);
            return baseFirst ? new(first, second) : new(second, first);
        }

        try
        {
            // The first calls compile. The current build goes first, so that its fault is not hidden by the base's.
            TakePair(calls: 1, baseFirst: false);
            Pair probe = TakePair(calls: 1, baseFirst: true);
            double seconds = Math.Min(probe.Base.Seconds, probe.Current.Seconds);
            int calls = (int)Math.Ceiling(SampleSeconds / seconds);
            int count = Math.Max((int)(RoundSeconds / (calls * seconds)), LeastPairs);

            // A long call is a sample by itself, so the probe need not be wasted.
            List<Pair> pairs = calls == 1 ? [probe] : [];
            while (pairs.Count < count)
            {
                pairs.Add(TakePair(calls, baseFirst: pairs.Count % 2 == 0));
            }

            evidence.AddRound(pairs);
        }
        catch (WorkloadException fault) when (isOnBase)
        {
            baseFault = fault.Message;
        }
        catch (WorkloadException fault)
        {
            currentFault = fault.Message;
        }
    }

    private static string Row(string work, string before, string now, string ratio, string verdict) =>
        $"{work, -24}{before, 10}{now, 10}  {ratio, -12}{verdict}".TrimEnd();
}
