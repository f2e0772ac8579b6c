using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Constant + Σ coefficient · variable.</summary>
internal sealed class Affine(double constant = 0)
{
    public Dictionary<int, double> Terms { get; } = [];

    public double Constant { get; set; } = constant;

    public double At(double[] solution) => Constant + Terms.Sum(term => term.Value * solution[term.Key]);

    public Affine Add(int variable, double coefficient)
    {
        Terms[variable] = Terms.GetValueOrDefault(variable) + coefficient;
        return this;
    }

    public Affine Add(Affine other, double factor)
    {
        Constant += factor * other.Constant;
        foreach ((int variable, double coefficient) in other.Terms)
        {
            Add(variable, factor * coefficient);
        }

        return this;
    }
}

/// <summary>Adds a robust program's rows, of which many are alike, without repeating a row or a norm that it already has.</summary>
/// <param name="sharedCount">Rows that hold none but so many first variables are set aside as <see cref="SharedRows"/>.</param>
/// <param name="deadline">Abandons the work.</param>
internal sealed class RobustRows(int sharedCount, CancellationToken deadline)
{
    private const long MostEntries = 20_000_000;

    private readonly Dictionary<RowKey, int> rows = [];
    private readonly Dictionary<RowKey, int> norms = [];
    private long entries;

    public LinearProgram Program { get; } = new();

    public List<(Affine Gap, bool IsEquality)> SharedRows { get; } = [];

    /// <summary>Requires expression ≤ 0, or = 0.</summary>
    public void Require(Affine expression, bool isEquality = false)
    {
        deadline.ThrowIfCancellationRequested();
        Nonzero[] terms =
        [
            .. expression.Terms.Where(term => term.Value != 0).Select(term => new Nonzero(term.Key, term.Value)),
        ];
        if ((entries += terms.Length + 4) > MostEntries)
        {
            throw new NotApplicableException(
                $"its linear program would have over {MostEntries / 1_000_000} million entries"
            );
        }

        if (sharedCount > 0 && terms.All(term => term.Index < sharedCount))
        {
            SharedRows.Add((expression, isEquality));
            return;
        }

        double norm = terms.Length == 0 ? 1 : terms.Max(term => Math.Abs(term.Value));
        double limit = -expression.Constant / norm;
        var key = new RowKey(
            Array.ConvertAll(terms, term => term with { Value = term.Value / norm }),
            isEquality ? limit : null
        );
        int row = rows.TryGetValue(key, out int known)
            ? known
            : rows[key] = Program.AddRow(key.Terms, limit, isEquality);
        Program.Limits[row] = Math.Min(Program.Limits[row], limit);
    }

    /// <summary>Adds to the cost, but for its constant.</summary>
    public void AddCost(Affine cost)
    {
        foreach ((int variable, double coefficient) in cost.Terms)
        {
            Program.Cost[variable] += coefficient;
        }
    }

    /// <summary>Something that is at least the largest absolute value of the parts.</summary>
    public Affine LargestMagnitude(Affine[] parts)
    {
        double fixedPart = parts
            .Where(part => part.Terms.Count == 0)
            .Select(part => Math.Abs(part.Constant))
            .DefaultIfEmpty(0)
            .Max();
        parts = Array.FindAll(parts, part => part.Terms.Count > 0);
        if (parts.Length == 0)
        {
            return new(fixedPart);
        }

        IEnumerable<Nonzero> Entries(Affine part) =>
            [.. part.Terms.Select(term => new Nonzero(term.Key, term.Value)), new(-1, part.Constant)];
        var key = new RowKey([.. parts.SelectMany(Entries)], fixedPart);
        if (!norms.TryGetValue(key, out int norm))
        {
            norms[key] = norm = Program.AddVariable(fixedPart);
            foreach (Affine part in parts)
            {
                Require(new Affine().Add(part, 1).Add(norm, -1));
                Require(new Affine().Add(part, -1).Add(norm, -1));
            }
        }

        return new Affine().Add(norm, 1);
    }

    /// <summary>The optimal values of the variables; null if there are none.</summary>
    public double[]? Minimize()
    {
        double[] solution = new double[Program.VariableCount];
        using var session = new GlopSession(Program, warm: true, presolve: true) { Deadline = deadline };
        return session.Solve(solution) switch
        {
            LinearOutcome.Optimal => solution,
            LinearOutcome.Failed => throw new SolverException("a baseline's program"),
            _ => null,
        };
    }

    private sealed record RowKey(Nonzero[] Terms, double? Level)
    {
        public bool Equals(RowKey? other) => Level == other!.Level && Terms.AsSpan().SequenceEqual(other.Terms);

        public override int GetHashCode() => Terms.Aggregate(Level.GetHashCode(), HashCode.Combine);
    }
}
