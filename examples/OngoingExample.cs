using System.Globalization;

namespace SmokFast.Examples;

/// <summary>An example without end. Each of its paths is one series of a single value.</summary>
internal abstract class OngoingExample(string name, int trainingSeries, int testSeries, TimeSpan step, double tolerance)
    : Example(name, trainingSeries, testSeries, tolerance)
{
    protected static readonly DateTime Start = new(2023, 1, 1);

    public override (double Found, double Optimum) Check()
    {
        Problem problem = Problem;
        SeriesSet SetOf(double[][] paths) =>
            new(problem, Timeline.Every(Start, step), paths.Select((own, index) => new Series($"{index + 1}", own)));
        Policy policy = Trainer.TrainOnSeries(SetOf(TrainingPaths)).Policy;
        double[][] test = TestPaths;
        return (policy.EvaluateSeries(SetOf(test)).Mean, Optimum(test));
    }

    protected override IEnumerable<string> Lines(double[][] paths)
    {
        (string keys, string format) =
            step.TotalDays < 1 ? ("site,time", "yyyy-MM-dd HH:mm") : ("shop,date", "yyyy-MM-dd");
        string Line(int series, int period, double value) =>
            FormattableString.Invariant(
                $"{series + 1},{(Start + period * step).ToString(format, CultureInfo.InvariantCulture)},{value}"
            );
        return paths
            .SelectMany((own, series) => own.Select((value, period) => Line(series, period, value)))
            .Prepend($"{keys},{Problem.Columns[0]}");
    }
}
