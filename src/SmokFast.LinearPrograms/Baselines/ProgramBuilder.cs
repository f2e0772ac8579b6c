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

/// <summary>Collects a large linear program, without repeating a row or a norm that it already has.</summary>
internal sealed class ProgramBuilder(CancellationToken deadline)
{
    private const long MostEntries = 20_000_000;

    private readonly List<(double Lower, double Upper)> bounds = [];
    private readonly Dictionary<RowKey, double> rows = [];
    private readonly Dictionary<RowKey, int> norms = [];
    private long entries;

    public Affine Objective { get; } = new();

    public int Variable(double lower = double.NegativeInfinity, double upper = double.PositiveInfinity)
    {
        bounds.Add((lower, upper));
        return bounds.Count - 1;
    }

    /// <summary>Requires expression ≤ 0, or = 0.</summary>
    public void Require(Affine expression, bool isEquality = false)
    {
        deadline.ThrowIfCancellationRequested();
        KeyValuePair<int, double>[] terms = [.. expression.Terms.Where(term => term.Value != 0)];
        double norm = terms.Length == 0 ? 1 : terms.Max(term => Math.Abs(term.Value)),
            limit = -expression.Constant / norm;
        var key = new RowKey(
            [.. terms.Select(term => term.Key)],
            [.. terms.Select(term => term.Value / norm)],
            isEquality ? limit : null
        );
        rows[key] = Math.Min(rows.GetValueOrDefault(key, double.PositiveInfinity), limit);
        if ((entries += terms.Length + 4) > MostEntries)
        {
            throw new NotApplicableException(
                $"its linear program would have over {MostEntries / 1_000_000} million entries"
            );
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

        var key = new RowKey(
            [.. parts.SelectMany(part => part.Terms.Keys.Append(-1))],
            [.. parts.SelectMany(part => part.Terms.Values.Append(part.Constant))],
            fixedPart
        );
        if (!norms.TryGetValue(key, out int norm))
        {
            norms[key] = norm = Variable(fixedPart);
            foreach (Affine part in parts)
            {
                Require(new Affine().Add(part, 1).Add(norm, -1));
                Require(new Affine().Add(part, -1).Add(norm, -1));
            }
        }

        return new Affine().Add(norm, 1);
    }

    /// <summary>Removes and returns the rows that hold none but the first so many variables.</summary>
    public List<(Affine Gap, bool IsEquality)> TakeRowsWithin(int count)
    {
        List<(Affine, bool)> taken = [];
        foreach (
            (RowKey row, double limit) in rows.Where(row => row.Key.Variables.All(variable => variable < count))
                .ToArray()
        )
        {
            rows.Remove(row);
            Affine gap = row
                .Variables.Zip(row.Coefficients)
                .Aggregate(new Affine(-limit), (sum, term) => sum.Add(term.First, term.Second));
            taken.Add((gap, row.Level is not null));
        }

        return taken;
    }

    /// <summary>The program, and what one unit of its cost is in the objective.</summary>
    public (LinearProgram Program, double CostScale) Build()
    {
        var program = new LinearProgram(
            bounds.Count,
            [.. rows.Keys.Select(row => row.Variables)],
            [.. rows.Keys.Select(row => row.Level is not null)]
        );
        foreach ((int k, (RowKey row, double limit)) in rows.Index())
        {
            (program.Coefficients[k], program.Limits[k]) = (row.Coefficients, limit);
        }

        double largest = Objective.Terms.Values.Select(Math.Abs).Append(double.Epsilon).Max();
        for (int j = 0; j < bounds.Count; j++)
        {
            (program.Lower[j], program.Upper[j], program.Cost[j]) = (
                bounds[j].Lower,
                bounds[j].Upper,
                Objective.Terms.GetValueOrDefault(j) / largest
            );
        }

        return (program, largest);
    }

    /// <summary>The optimal values of the variables; null if there are none.</summary>
    public double[]? Minimize()
    {
        LinearProgram program = Build().Program;
        double[] solution = new double[bounds.Count];
        using var session = new GlopSession(program, warm: true, presolve: true) { Deadline = deadline };
        return session.Solve(solution, []) switch
        {
            LinearOutcome.Optimal => solution,
            LinearOutcome.Failed => throw new SolverException("a baseline's program"),
            _ => null,
        };
    }

    private sealed record RowKey(int[] Variables, double[] Coefficients, double? Level)
    {
        public bool Equals(RowKey? other) =>
            Level == other!.Level
            && Variables.AsSpan().SequenceEqual(other.Variables)
            && Coefficients.AsSpan().SequenceEqual(other.Coefficients);

        public override int GetHashCode()
        {
            int hash = Level.GetHashCode();
            for (int i = 0; i < Variables.Length; i++)
            {
                hash = HashCode.Combine(hash, Variables[i], Coefficients[i]);
            }

            return hash;
        }
    }
}

/// <summary>A method cannot be used on this problem; the message completes "not applicable:".</summary>
internal sealed class NotApplicableException(string reason) : Exception(reason);
