using SmokFast;
using SmokFast.Quality;
using SmokFast.Quality.Horizon;
using SmokFast.Quality.Ongoing;

DirectoryInfo scratch = Directory.CreateTempSubdirectory("smokfast-quality");
bool isWarm = false;
try
{
    if (args is ["--zipkin", .. string[] rest])
    {
        return Zipkin.Run(rest);
    }

    var arguments = new Arguments(args);
    if (arguments.Checks)
    {
        return FamilyCheck.Run(arguments, scratch.FullName) ? 0 : 1;
    }

    (arguments.Records ? (Action<Arguments>)RecordMissingResults : Compare)(arguments);
    return 0;
}
catch (FormatException fault)
{
    Console.Error.WriteLine($"quality: {fault.Message}");
    return 2;
}
finally
{
    scratch.Delete(recursive: true);
}

void RecordMissingResults(Arguments arguments)
{
    foreach (Case one in arguments.WriteTo is null ? arguments.ChosenCases() : [])
    {
        foreach (int seed in arguments.SeedsOf(one))
        {
            Trial trial = one.Prepare(seed, scratch.FullName);
            string path = ResultPath(arguments, one, seed, trial);
            try
            {
                (Measurement.Load(path) ?? Measure(trial, seed, [])).Save(path);
            }
            catch (InputException)
            {
                new Measurement(double.NaN, 0).Save(path);
            }
        }
    }
}

void Compare(Arguments arguments)
{
    Case[] cases = arguments.ChosenCases();
    if (cases.Length == 0)
    {
        IEnumerable<string> groups = Catalog
            .Groups()
            .Select(group => $"{group.Group}: {string.Join(", ", group.Cases.Select(one => one.Name))}");
        throw new FormatException($"no problem has such a name. There are\n{string.Join('\n', groups)}");
    }

    if (arguments.WriteTo is { } folder)
    {
        Directory.CreateDirectory(folder);
        Array.ForEach(cases, one => one.Prepare(arguments.Seeds[0], folder));
        return;
    }

    Report.PrintHeader();
    foreach (Case one in cases)
    {
        List<Outcome> outcomes = [];
        foreach (int seed in arguments.SeedsOf(one))
        {
            Trial trial = one.Prepare(seed, scratch.FullName);
            Measurement? released = Measurement.Load(ResultPath(arguments, one, seed, trial));
            outcomes.Add(new(Measure(trial, seed, arguments.Without), released, trial.Reference()));
        }

        Report.Print(one, [.. outcomes]);
    }
}

Measurement Measure(Trial trial, int seed, string[] without)
{
    // One thread, since the policy is the same on any number, and the CPU time is then free of waiting.
    var options = new TrainingOptions
    {
        Seed = seed,
        Threads = 1,
        Solver = OrToolsSolver.ForLargePrograms,
    };
    if (!isWarm)
    {
        // Otherwise the first problem would be charged for compiling the engine.
        ConvexCases.WarmUp.Prepare(seed, scratch.FullName).Train(new(options, []));
        isWarm = true;
    }

    return Measurement.Take(trial, new(options, without));
}

static string ResultPath(Arguments arguments, Case one, int seed, Trial trial) =>
    Path.Combine(arguments.ReleaseResults ?? ".", $"{one.Name}-{seed}-{trial.Fingerprint}");
