using System.Net;

namespace SmokFast.Examples.Service;

/// <summary>The decisions by name, and which of the policies served so far made them.</summary>
public sealed record Answer(
    int Generation,
    Dictionary<string, double> Decisions,
    string? BrokenConstraint,
    string? UnusualColumn
);

/// <summary>The policy in use, and how many have been served so far.</summary>
internal sealed record Served(Policy Policy, int Generation)
{
    public Answer Answer(double[] decisions, DecisionStatus status) =>
        new(
            Generation,
            Policy.Problem.Decisions.Zip(decisions).ToDictionary(),
            status.BrokenConstraint,
            status.UnusualColumn
        );
}

/// <summary>
/// Serves a policy on loopback. A policy is immutable, so swapping one in is one write of a reference: a request under way
/// finishes on the policy that it started with, and none ever waits.
/// </summary>
public sealed class PolicyService
{
    private readonly Lock swapping = new();
    private volatile Served current;

    private PolicyService(Policy first) => current = new(first, 1);

    /// <summary>
    /// PUT /policy takes a policy file. For a fixed horizon, POST /decide takes a path as a JSON list of numbers; an ongoing
    /// policy gets the routes of <see cref="SeriesService"/>, which keeps its series in a folder. Port 0 takes any free one.
    /// </summary>
    public static WebApplication Create(Policy first, int port, string seriesFolder = "series")
    {
        WebApplicationBuilder builder = WebApplication.CreateSlimBuilder();
        builder.WebHost.ConfigureKestrel(server => server.Listen(IPAddress.Loopback, port));
        builder.Logging.AddFilter("Microsoft.AspNetCore", LogLevel.Warning);
        WebApplication app = builder.Build();
        var service = new PolicyService(first);
        if (first.Problem.IsOngoing)
        {
            new SeriesService(seriesFolder, () => service.current).Map(app);
        }
        else
        {
            app.MapPost("/decide", service.Decide);
        }

        app.MapPut("/policy", service.Swap);
        return app;
    }

    private IResult Decide(double[] path)
    {
        Served served = current;
        Policy policy = served.Policy;
        double[] decisions = new double[policy.Problem.Decisions.Count];
        try
        {
            DecisionStatus status = policy.Decide(path, decisions);
            return Results.Ok(served.Answer(decisions, status));
        }
        catch (Exception fault) when (fault is InputException or ArgumentException)
        {
            return Results.BadRequest($"{fault.Message} A path is: {string.Join(", ", policy.Problem.Columns)}.");
        }
    }

    private async Task<IResult> Swap(HttpRequest request)
    {
        using var file = new MemoryStream();
        await request.Body.CopyToAsync(file);
        file.Position = 0;
        try
        {
            Policy next = Policy.Load(file);
            lock (swapping)
            {
                return
                    next.Problem.IsOngoing == current.Policy.Problem.IsOngoing
                    && next.Problem.Columns.SequenceEqual(current.Policy.Problem.Columns)
                    ? Results.Ok((current = new(next, current.Generation + 1)).Generation)
                    : Results.BadRequest("The new policy reads other columns.");
            }
        }
        catch (InputException fault)
        {
            return Results.BadRequest(fault.Message);
        }
    }
}
