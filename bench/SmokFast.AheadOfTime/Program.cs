// A program that embeds the engine, which bench/aot builds in several ways. It reads the problems and the numbers that
// bench/python/ahead_of_time.py left in its working directory. For each workload named on standard input, it does the work once
// on one thread, and prints the seconds of CPU and a figure of the result.
using System.Runtime.InteropServices;
using SmokFast;

const int DecidingRepeats = 300;

Policy stocking = Policy.Load("inventory.json");
var paths = new PathSet(stocking.Problem, Numbers("inventory.bin"));
Problem shop = Policy.Load("shop.json").Problem;
IEnumerable<Series> sites = Numbers("shop.bin").Chunk(364).Select((sales, site) => new Series($"{site}", sales));
var series = new SeriesSet(shop, Timeline.Every(new(2025, 1, 6), TimeSpan.FromDays(1)), sites);
var options = new TrainingOptions { Threads = 1 };
double[] decisions = new double[paths.Count * stocking.Problem.Decisions.Count];
var statuses = new DecisionStatus[paths.Count];

while (Console.ReadLine() is { } workload)
{
    TimeSpan before = Environment.CpuUsage.TotalTime;
    double? figure = workload switch
    {
        "horizon" => Trainer.Train(paths, options).ValidationObjective,
        "smok" => Trainer.Train(paths, options with { Method = TrainingMethod.Smok }).ValidationObjective,
        "ongoing" => Trainer.TrainOnSeries(series, options).ValidationObjective,
        "decide" => Decide(),
        _ => throw new InvalidOperationException($"There is no workload '{workload}'."),
    };
    Console.WriteLine($"{(Environment.CpuUsage.TotalTime - before).TotalSeconds} {figure}");
}

double Decide()
{
    for (int repeat = 0; repeat < DecidingRepeats; repeat++)
    {
        stocking.DecideBatch(paths.Values, decisions, statuses);
    }

    return decisions.Average();
}

static double[] Numbers(string file) => MemoryMarshal.Cast<byte, double>(File.ReadAllBytes(file)).ToArray();
