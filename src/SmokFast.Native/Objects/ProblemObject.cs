using SmokFast.Periods;

namespace SmokFast.Native.Objects;

/// <summary>A compiled problem, with its text.</summary>
internal sealed class ProblemObject : HandleTarget
{
    private const string Name = "problem";

    private readonly string text;

    /// <param name="source">TOML, or a path. Every problem takes several lines.</param>
    public ProblemObject(string source)
        : base(Name)
    {
        if (source.Length == 0)
        {
            throw new InputException("the problem is empty.");
        }

        (text, string name) = source.Contains('\n', StringComparison.Ordinal)
            ? (source, Name)
            : ProblemFile.ReadText(Storage.UnixFile.AsShellOpens(source));
        Problem = ProblemFile.Parse(text, name);
    }

    public Problem Problem { get; }

    public static ProblemObject Of(ulong handle) => Handles.Get<ProblemObject>(handle, Name);

    public static void Describe(Utf8JsonWriter json, Problem problem)
    {
        int covariates = problem.Model.Spec.Covariates.Length;
        json.WriteBoolean("ongoing", problem.IsOngoing);
        JsonParts.Texts(json, "covariates", problem.Columns.Take(covariates));
        JsonParts.Texts(json, "values", problem.Columns.Skip(covariates));
        JsonParts.Texts(json, "decisions", problem.Decisions);
        JsonParts.Texts(json, "states", problem.States);
        Model model = problem.Model;
        json.WriteString("member_column", model.Spec.MemberSet?.Column);
        IEnumerable<Variable> variables = [.. model.Columns, .. model.Decisions, .. model.States];
        JsonParts.Texts(json, "per_member", variables.Where(one => one.Node.IsOwn).Select(one => one.Name));
    }

    public override void Describe(Utf8JsonWriter json) => Describe(json, Problem);

    public override string ToText() => text;
}
