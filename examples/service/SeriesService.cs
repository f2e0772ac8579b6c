using System.Collections.Concurrent;
using System.Text.RegularExpressions;

namespace SmokFast.Examples.Service;

/// <summary>A period, by its start or else by its number, with its uncertain values. In any list of numbers, null is unknown.</summary>
public sealed record Period(DateTime? Start, long? Number, double?[]? Values);

/// <summary>A new series: its fixed facts, and the past that the rule may look back on.</summary>
public sealed record Opening(double[]? Covariates, Period[]? Past);

/// <summary>How a period ended: its values, and any decisions or states that were not as the policy has them.</summary>
public sealed record Outcome(double?[]? Values, double?[]? Decisions, double?[]? States);

/// <summary>
/// Runs an ongoing policy on any number of series. Each has a <see cref="Controller"/>, which is restored from a file for every
/// request and saved after it. So a restart loses nothing, and a retrained policy takes over each series where it stands.
/// </summary>
internal sealed partial class SeriesService(string folder, Func<Served> current)
{
    /// <summary>A controller is for one thread at a time, but series need not wait for each other.</summary>
    private readonly ConcurrentDictionary<string, Lock> locks = new();

    public void Map(WebApplication app)
    {
        Directory.CreateDirectory(folder);
        app.MapPut("/series/{name}", Open);
        app.MapPost("/series/{name}/decide", Decide);
        app.MapPost("/series/{name}/observe", Observe);
    }

    private static double[] Numbers(double?[]? cells) => Array.ConvertAll(cells ?? [], cell => cell ?? double.NaN);

    private static long NumberOf(Period period) =>
        period.Number ?? throw new ArgumentException("A period needs a start or a number.");

    /// <summary>A name becomes that of a file, so it may hold nothing that leads out of the folder, and no capitals.</summary>
    [GeneratedRegex(@"^[a-z0-9_-]{1,100}\z")]
    private static partial Regex SafeName();

    private IResult Open(string name, Opening opening) =>
        With(
            name,
            policy => policy.Start(opening.Covariates),
            (controller, _) =>
            {
                foreach (Period period in opening.Past ?? [])
                {
                    if (period.Start is { } start)
                    {
                        controller.Remember(start, Numbers(period.Values));
                    }
                    else
                    {
                        controller.Remember(NumberOf(period), Numbers(period.Values));
                    }
                }

                return Results.NoContent();
            }
        );

    private IResult Decide(string name, Period period) =>
        With(
            name,
            policy => Restore(policy, name),
            (controller, served) =>
            {
                double[] decisions = new double[served.Policy.Problem.Decisions.Count];
                DecisionStatus status = period.Start is { } start
                    ? controller.Decide(start, Numbers(period.Values), decisions)
                    : controller.Decide(NumberOf(period), Numbers(period.Values), decisions);
                return Results.Ok(served.Answer(decisions, status));
            }
        );

    private IResult Observe(string name, Outcome outcome) =>
        With(
            name,
            policy => Restore(policy, name),
            (controller, served) =>
            {
                controller.Observe(Numbers(outcome.Values), Numbers(outcome.Decisions), Numbers(outcome.States));
                return Results.Ok(served.Policy.Problem.States.Zip(controller.States.ToArray()).ToDictionary());
            }
        );

    /// <summary>Acts on a series and saves it. After a fault its file is as it was.</summary>
    private IResult With(string name, Func<Policy, Controller> obtain, Func<Controller, Served, IResult> act)
    {
        if (!SafeName().IsMatch(name))
        {
            return Results.BadRequest("A series' name is made of small letters, digits, - and _.");
        }

        try
        {
            lock (locks.GetOrAdd(name, _ => new()))
            {
                Served served = current();
                Controller controller = obtain(served.Policy);
                IResult result = act(controller, served);
                Save(controller, name);
                return result;
            }
        }
        catch (FileNotFoundException)
        {
            return Results.NotFound($"There is no such series; start it with PUT /series/{name}.");
        }
        catch (Exception fault) when (fault is InputException or ArgumentException or InvalidOperationException)
        {
            return Results.BadRequest(fault.Message);
        }
    }

    private string PathOf(string name) => Path.Combine(folder, $"series-{name}.json");

    private Controller Restore(Policy policy, string name)
    {
        using FileStream file = File.OpenRead(PathOf(name));
        return policy.Resume(file);
    }

    /// <summary>The state is written beside its file and then renamed, so that a crash leaves the old one whole.</summary>
    private void Save(Controller controller, string name)
    {
        string draft = $"{PathOf(name)}.new";
        using (FileStream file = File.Create(draft))
        {
            controller.Save(file);
            file.Flush(flushToDisk: true);
        }

        File.Move(draft, PathOf(name), overwrite: true);
    }
}
