using System.Text;
using SmokFast.Language;

namespace SmokFast.Native.Objects;

/// <summary>A controller that several threads may call, one after another.</summary>
internal sealed class ControllerObject : HandleTarget
{
    private const string Name = "controller";

    private readonly Problem problem;
    private readonly Controller controller;
    private readonly bool isDated;
    private readonly Lock gate = new();
    private Alerts latest;

    public ControllerObject(PolicyObject policies, OptionSet given)
        : base(Name)
    {
        string[]? group = given.Texts("group");
        JsonElement? covariates = given.Value("covariates");
        string? state = given.Text("state");
        given.RefuseOthers();
        Policy policy = group is null
            ? policies.Only("a controller with no group")
            : PolicyOf(policies.Policies, group);
        policy.RequireOngoing();
        if (state is not null && covariates is not null)
        {
            throw new InputException("a saved state holds its covariates; give one or the other.");
        }

        problem = policy.Problem;
        isDated = policy.View!.StepDays is not null;
        controller = state is null
            ? policy.Start(ReadCovariates(covariates?.GetRawText(), member: null))
            : policy.Resume(new MemoryStream(Encoding.UTF8.GetBytes(state)));
    }

    /// <summary>The number of uncertain values in a period. Like the next two, it changes with the members.</summary>
    public int ValueCount => controller.ValueCount;

    public int DecisionCount => controller.DecisionCount;

    public int StateCount => controller.States.Length;

    public static ControllerObject Of(ulong handle) => Handles.Get<ControllerObject>(handle, Name);

    /// <summary>Runs some of the methods below, while no other thread does.</summary>
    public void TakeTurn(Action<ControllerObject> work)
    {
        using Lock.Scope held = gate.EnterScope();
        try
        {
            work(this);
        }
        catch (InvalidOperationException outOfOrder)
        {
            throw new BadCallException(outOfOrder.Message);
        }
    }

    /// <param name="members">A JSON object from each one's name to an object of its facts.</param>
    public void Join(string members)
    {
        var given = new OptionSet(members);
        string[] names = [.. given.Names];
        controller.Join(names, [.. names.SelectMany(name => ReadCovariates(given.Value(name)?.GetRawText(), name))]);
    }

    public void Leave(string member) => controller.Leave(member);

    public void Remember(long time, ReadOnlySpan<double> values)
    {
        if (isDated)
        {
            controller.Remember(StartOf(time), values);
        }
        else
        {
            controller.Remember(time, values);
        }
    }

    public void Step(long time, ReadOnlySpan<double> known, Span<double> decisions) =>
        Warn(isDated ? controller.Decide(StartOf(time), known, decisions) : controller.Decide(time, known, decisions));

    public void Plan(long time, ReadOnlySpan<double> known, Span<double> rows) =>
        Warn(isDated ? controller.Plan(StartOf(time), known, rows) : controller.Plan(time, known, rows));

    public void Observe(ReadOnlySpan<double> values, ReadOnlySpan<double> taken, ReadOnlySpan<double> counted) =>
        controller.Observe(values, taken, counted);

    public void Count(ReadOnlySpan<double> states) => controller.Count(states);

    public void Expect(ReadOnlySpan<double> arriving) =>
        controller.Expect(arriving.IsEmpty ? new double[DecisionCount] : arriving);

    public void CopyStates(Span<double> states) => controller.States.CopyTo(states);

    public override void Describe(Utf8JsonWriter json)
    {
        using Lock.Scope held = gate.EnterScope();
        ProblemObject.Describe(json, problem);
        JsonParts.Texts(json, "members", controller.Members);
        JsonParts.Texts(
            json,
            "alerts",
            [
                .. Enum.GetValues<Alerts>()
                    .Where(kind => (latest & kind) != 0)
                    .Select(kind => JsonNamingPolicy.KebabCaseLower.ConvertName(kind.ToString())),
            ]
        );
    }

    public override string ToText()
    {
        using Lock.Scope held = gate.EnterScope();
        return Call.Written(controller.Save);
    }

    private static Policy PolicyOf(PolicySet policies, string[] group) =>
        policies.For(string.Join('\n', group))
        ?? throw new InputException($"there is no policy for the group {Quote.Of(string.Join(", ", group))}.");

    private static DateTime StartOf(long time) =>
        time >= CColumn.EarliestTime && time <= CColumn.LatestTime
            ? DateTime.UnixEpoch.AddTicks(time * TimeSpan.TicksPerMicrosecond)
            : throw new BadCallException($"{time} is not a time in microseconds since 1970.");

    private void Warn(DecisionStatus status)
    {
        latest = status.Alerts;
        if (!status.IsSound)
        {
            Call.Messages.Fail(
                "the decisions rest on a value or a count that cannot be believed, and must not be acted on."
            );
        }

        if (latest.HasFlag(Alerts.MissingValue))
        {
            Call.Messages.Warn("a value that should be known by now is not, so it is forecast.");
        }

        if (latest.HasFlag(Alerts.WrongTime))
        {
            Call.Messages.Warn("this period does not follow the last one.");
        }

        if (status.BrokenConstraint is { } constraint)
        {
            Call.Messages.Warn($"the period has no feasible choice, and its decisions break {Quote.Of(constraint)}.");
        }

        if (status.UnusualColumn is { } column)
        {
            Call.Messages.Warn($"{Quote.Of(column)} is far outside the training data, so the decisions may be poor.");
        }
    }

    /// <summary>From an object with a number or a category for each name. With no member, they are a series' or a whole's.</summary>
    private double[] ReadCovariates(string? json, string? member)
    {
        var values = new OptionSet(json);
        string owner = member is null ? "the series" : $"the member {Quote.Of(member)}";
        double Read(CovariateSpec covariate)
        {
            JsonElement value = values.Value(covariate.Name)
                ?? throw new InputException($"{owner} needs a value for the covariate {Quote.Of(covariate.Name)}.");
            string text = value.ToString();
            if (covariate.Categories is not null)
            {
                return problem.CategoryCode(covariate.Name, text);
            }

            double number = NumberText.Parse(text, DecimalMark.Point);
            return double.IsNaN(number) ? throw OptionSet.Misfit(covariate.Name, "a number", value) : number;
        }

        bool isMember = member is not null;
        double[] covariates = [.. problem.Model.Spec.Covariates.Where(one => one.IsOwn == isMember).Select(Read)];
        values.RefuseOthers();
        return covariates;
    }
}
