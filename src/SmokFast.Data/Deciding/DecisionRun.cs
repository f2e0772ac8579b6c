using System.Globalization;
using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>Decides every path of a file, a chunk at a time, and writes the decisions as CSV.</summary>
internal sealed class DecisionRun
{
    private const int ValuesInChunk = 1 << 16;

    private readonly PolicySet policies;
    private readonly Layout layout;
    private readonly DecisionWriter writer;
    private readonly Model model;
    private readonly int threads,
        width,
        outputs;
    private readonly Dictionary<Policy, CategoryMap> maps = [];
    private readonly List<(Origin[]? StageRows, Origin Row, int Slot)> waiting = [];
    private readonly double[] paths,
        decisions,
        single;
    private readonly DecisionStatus[] statuses;
    private readonly Tally deadEnds = new(),
        unusual = new(),
        skipped = new(),
        withTaken = new();
    private Policy? batchPolicy;
    private bool anyUsable;

    private DecisionRun(PolicySet policies, Layout layout, DecisionWriter writer, int threads)
    {
        (this.policies, this.layout, this.writer, this.threads, model) = (
            policies,
            layout,
            writer,
            threads,
            layout.Problem.Model
        );
        (width, outputs) = (model.Columns.Length, model.Decisions.Length);
        statuses = new DecisionStatus[Math.Max(ValuesInChunk / (width + outputs), 64)];
        (paths, decisions, single) = (
            new double[statuses.Length * width],
            new double[statuses.Length * outputs],
            new double[outputs]
        );
    }

    /// <param name="policies">The policy, or one for each group.</param>
    /// <param name="dataPath">The file of paths.</param>
    /// <param name="options">How to read it.</param>
    /// <param name="carried">The columns to carry through; null for all that the problem does not use.</param>
    /// <param name="alwaysFlag">Whether the column that flags dead ends is written even if there is none.</param>
    /// <param name="threads">The most threads to use.</param>
    /// <param name="format">The kind of file to write.</param>
    /// <param name="output">A stream that can be rewound.</param>
    public static void Write(
        PolicySet policies,
        string dataPath,
        DataOptions options,
        IReadOnlyList<string>? carried,
        bool alwaysFlag,
        int threads,
        OutputFormat format,
        Stream output
    )
    {
        using var source = Source.Open(dataPath);

        // The header comes first, so the first dead end starts the file again, this time with the column that flags it.
        for (bool flags = alwaysFlag; ; flags = true)
        {
            List<string> warnings = [];
            Layout layout = Layout.Open(
                source,
                policies.First.Problem,
                policies.Adapt(options) with
                {
                    Warn = warnings.Add,
                },
                Purpose.Deciding
            );
            layout.Carry(carried);
            using (var writer = new DecisionWriter(layout, format, output, flags))
            {
                var run = new DecisionRun(policies, layout, writer, threads);
                if (run.TryWrite(flags))
                {
                    warnings.ForEach(warning => options.Warn?.Invoke(warning));
                    if (!run.anyUsable && run.skipped.Count + layout.Leftovers.Count > 0)
                    {
                        throw new InputException(layout.Table.Name, "no row could be decided.");
                    }

                    return;
                }
            }

            output.SetLength(0);
        }
    }

    private bool TryWrite(bool flags)
    {
        int count = 0;
        foreach (PathRecord record in layout.Read())
        {
            count++;
            Take(record);
            if (!flags && deadEnds.Count > 0)
            {
                return false;
            }
        }

        if (count + layout.Leftovers.Count == 0)
        {
            // A file with a header alone still has a first decision due, if that needs no data.
            var blank = new PathRecord(model, 1)
            {
                Rows = { [0] = new(1, [.. layout.CarriedColumns.Select(_ => "")]) },
            };
            Take(
                model.KnownColumns[0] == 0 && !layout.HasRowPerStage
                    ? blank
                    : throw new InputException(layout.Table.Name, "there are no rows of data.")
            );
        }

        Flush();
        writer.Finish();
        deadEnds.Report(
            layout,
            "path(s) reach a stage with no feasible choice, and get the least-violating decision; the column 'infeasible' names the constraint"
        );
        unusual.Report(
            layout,
            "path(s) have a value far outside the training data, so their decisions are feasible but may be poor"
        );
        skipped.Report(layout, "path(s) could not be decided, and their decisions are left empty");
        withTaken.Report(
            layout,
            "path(s) hold decisions already taken; those are kept, and later stages build on them"
        );
        return flags || deadEnds.Count == 0;
    }

    private void Take(PathRecord record)
    {
        Policy? policy = policies.For(record.Group);
        string? fault = record.Fault
            ?? (
                DueDecisions.FirstHole(model, record, record.Period is not null) is >= 0 and int hole
                    ? layout.DescribeEmpty(record, hole)
                    : null
            );
        if (fault is not null && !layout.Options.DropBadRows)
        {
            throw new InputException($"{fault}; correct it, or leave such rows undecided with --drop-bad-rows.");
        }

        int due = DueDecisions.LastDueStage(model, record),
            line = record.FirstLine;
        if (fault is not null || policy is null)
        {
            skipped.Add(
                fault
                    ?? $"{layout.Table.Name}:{line}: there is no policy for the group {Quote.Of(History.Label(record.Group))}"
            );
        }

        bool usable =
                fault is null
                && policy is not null
                && !record.Values.AsSpan(0, model.Spec.Covariates.Length).Contains(double.NaN),
            anyTaken = record.Taken.ContainsAnyExcept(double.NaN);
        if (usable)
        {
            anyUsable = true;
            (maps.GetValueOrDefault(policy!) ?? (maps[policy!] = new(layout, policy!.Problem))).Apply(
                record.Values,
                line
            );
        }

        bool batched = usable && due == model.LastStage && !anyTaken;
        if (!batched || policy != batchPolicy || waiting.Count == statuses.Length)
        {
            Flush();
            batchPolicy = policy;
        }

        if (batched)
        {
            record.Values.CopyTo(paths, waiting.Count * width);
            waiting.Add((layout.HasRowPerStage ? record.Rows : null, record.Rows[0], waiting.Count));
            return;
        }

        Array.Fill(single, double.NaN);
        DecisionStatus status = usable
            ? At(line, () => DueDecisions.Decide(policy!, record.Values, record.Taken, due, single))
            : default;
        if (usable && anyTaken)
        {
            withTaken.Add($"{layout.Table.Name}:{line}");
        }

        Emit(record.Rows, single, status);
    }

    private void Flush()
    {
        int count = waiting.Count;
        try
        {
            batchPolicy?.DecideBatch(
                paths.AsMemory(0, count * width),
                decisions.AsMemory(0, count * outputs),
                statuses.AsMemory(0, count),
                threads
            );
        }
        catch (InputException)
        {
            // Only one path at a time tells which line is to blame.
            waiting.ForEach(path =>
                At(path.Row.Line, () => batchPolicy!.Decide(paths.AsSpan(path.Slot * width, width), single))
            );
            throw;
        }

        foreach ((Origin[]? stageRows, Origin row, int slot) in waiting)
        {
            Emit(
                stageRows is null ? new ReadOnlySpan<Origin>(in row) : stageRows,
                decisions.AsSpan(slot * outputs, outputs),
                statuses[slot]
            );
        }

        waiting.Clear();
    }

    private void Emit(ReadOnlySpan<Origin> rows, ReadOnlySpan<double> made, DecisionStatus status)
    {
        if (status.BrokenConstraint is { } broken)
        {
            deadEnds.Add($"{layout.Table.Name}:{rows[0].Line}: {Quote.Of(broken)}");
        }

        if (
            status.UnusualColumn is { } column
            && layout.Books[Array.FindIndex(model.Columns, variable => variable.Name == column)] is null
        )
        {
            unusual.Add($"{layout.Table.Name}:{rows[0].Line}: column {Quote.Of(column)}");
        }

        writer.Write(rows, made, status.BrokenConstraint);
    }

    private DecisionStatus At(int line, Func<DecisionStatus> decide)
    {
        try
        {
            return decide();
        }
        catch (InputException fault)
        {
            throw new InputException($"{layout.Table.Name}:{line}", fault.Message, fault);
        }
    }

    /// <summary>Counts one kind of event, and keeps the first to show.</summary>
    private sealed class Tally
    {
        private string? first;

        public int Count { get; private set; }

        public void Add(string example) => (first, Count) = (first ?? example, Count + 1);

        public void Report(Layout layout, string what)
        {
            if (Count > 0)
            {
                layout.Options.Warn?.Invoke(
                    string.Create(CultureInfo.InvariantCulture, $"{Count} {what}. The first: {first}.")
                );
            }
        }
    }
}
