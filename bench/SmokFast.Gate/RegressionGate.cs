using SmokFast.Gate.Workloads;

namespace SmokFast.Gate;

/// <summary>Runs every workload on two builds in turn, until each is clearly within the limit or clearly beyond it.</summary>
internal static class RegressionGate
{
    private const int MostRounds = 10;

    /// <summary>Each folder holds this program with one build's libraries. Returns the exit status.</summary>
    public static int Run(string baseFolder, string currentFolder)
    {
        Entry[] entries = Array.ConvertAll(Catalog.All, workload => new Entry(workload.Name));
        DirectoryInfo scratch = Directory.CreateTempSubdirectory("smokfast-gate-");
        try
        {
            for (int round = 0; round < MostRounds; round++)
            {
                using var onBase = new Worker(baseFolder, scratch.CreateSubdirectory("base").FullName);
                using var onCurrent = new Worker(currentFolder, scratch.CreateSubdirectory("current").FullName);
                foreach (Entry entry in entries.Where(entry => entry.NeedsRound))
                {
                    entry.RunRound(onBase.Measure, onCurrent.Measure);
                }
            }
        }
        finally
        {
            scratch.Delete(recursive: true);
        }

        Console.WriteLine(Entry.Heading);
        Array.ForEach(entries, entry => Console.WriteLine(entry.Line));
        int failures = entries.Count(entry => entry.Fails);
        Console.WriteLine(failures == 0 ? "The gate passed." : $"The gate failed on {failures} workload(s).");
        return failures == 0 ? 0 : 1;
    }
}
