using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Data.Deciding;

/// <summary>Decides every path of a file, a batch at a time.</summary>
internal sealed class DecisionRun : IDisposable
{
    private const int ValuesInBatch = 1 << 16;
    private const int FewestInBatch = 64;

    private readonly DecisionRequest request;
    private readonly Layout layout;
    private readonly IPathOutput output;
    private readonly Model model;
    private readonly int width;
    private readonly int outputs;
    private readonly int rowsInPath;
    private readonly Dictionary<Policy, CategoryMap> maps = [];
    private readonly Dictionary<Model, TakenLimits> limits = [];

    private readonly List<PathTag> waiting = [];
    private readonly Origin[] origins;
    private readonly double[] paths;
    private readonly double[] decisions;
    private readonly DecisionStatus[] statuses;
    private readonly double[] single;
    private readonly double[] priced;
    private readonly Dictionary<Policy, PathPricer> pricers = [];
    private Policy? batchPolicy;

    private readonly BadRows bad = new();
    private readonly Tally warnings = new();
    private long count;
    private bool anyUsable;
    private bool anyWithoutPolicy;
    private bool anyDeadEnd;

    private DecisionRun(DecisionRequest request, Layout layout, IPathOutput output)
    {
        this.request = request;
        this.layout = layout;
        this.output = output;
        model = layout.Problem.Model;
        width = model.Columns.Length;
        outputs = model.Decisions.Length;
        rowsInPath = layout.StageRows is null ? 1 : model.Stages;
        statuses = new DecisionStatus[Math.Max(ValuesInBatch / (width + outputs), FewestInBatch)];
        origins = new Origin[statuses.Length * rowsInPath];
        paths = new double[statuses.Length * width];
        decisions = new double[statuses.Length * outputs];
        single = new double[outputs];
        priced = new double[outputs + request.Prices.Length];
    }

    /// <param name="request">What to decide.</param>
    /// <param name="stream">A stream that can be rewound.</param>
    public static void Write(DecisionRequest request, Stream stream)
    {
        Problem problem = request.Policies.First.Problem;
        using var log = new ReadingLog(request.Policies.Adapt(request.Options));
        using var files = new InputFiles(request.Data, problem, log.Options, Purpose.Deciding);
        Layout layout = Layout.Open(files, problem, Purpose.Deciding);
        if (layout is not WideLayout wide)
        {
            using var run = new DecisionRun(request, layout, new StageOutput(request, layout, stream));
            run.TryWrite(log);
            return;
        }

        // The header comes first, so the first dead end starts the file again, this time with the column that flags it.
        int ofHeader = log.Count;
        if (!TryWriteWide(request, wide, stream, log))
        {
            log.KeepFirst(ofHeader);
            request.Explanations?.Clear();
            stream.SetLength(0);
            TryWriteWide(request with { AlwaysFlag = true }, wide, stream, log);
        }
    }

    public void Dispose()
    {
        foreach (IDisposable one in limits.Values.Concat<IDisposable>(pricers.Values))
        {
            one.Dispose();
        }
    }

    private static bool TryWriteWide(DecisionRequest request, WideLayout layout, Stream stream, ReadingLog log)
    {
        layout.Carried = layout.Map.Carried(request.Keep);
        IEnumerable<OutputColumn> leading = layout.Carried.Select(column => OutputColumn.Carried(layout.Table, column));
        using TableWriter writer = request.Open(stream, layout.Table, leading, request.Headings, request.AlwaysFlag);
        using var run = new DecisionRun(request, layout, new WideOutput(writer, request.AlwaysFlag));
        return run.TryWrite(log);
    }

    /// <summary>Gives up at a dead end that the output cannot flag.</summary>
    private bool TryWrite(ReadingLog log)
    {
        foreach (PathRecord record in layout.Read().TakeWhile(_ => output.Flags || !anyDeadEnd))
        {
            count++;
            Take(record);
        }

        if (count == 0 && !(layout.StageRows?.Count > 0))
        {
            // A file with a header alone still has a first decision due, if that needs no data.
            var blank = new PathRecord(model, 1) { Carried = [.. layout.Map.Carried(request.Keep).Select(_ => "")] };
            blank.Rows[0] = new(1);
            bool isDue = model.KnownColumns[0] == 0 && layout.StageRows is null;
            Take(isDue ? blank : throw new InputException(layout.Table.Name, "there are no rows of data."));
        }

        Flush();
        if (anyDeadEnd && !output.Flags)
        {
            return false;
        }

        bad.Settle(count, layout.StageRows is null ? "rows" : "paths", "leave such rows undecided", layout.Options);
        log.Say(layout.Table, layout.Summary(count));
        output.Finish();
        warnings.Report(layout.Options);
        bool isFailure = !anyUsable && (count == 0 || bad.Count > 0 || anyWithoutPolicy);
        return isFailure ? throw new InputException(layout.Table.Name, "no row could be decided.") : true;
    }

    private void Take(PathRecord record)
    {
        Policy? policy = request.Policies.For(record.Group);
        var tag = new PathTag(record.FirstLine, record.Key, record.Carried);
        bool usable = Screen(record, policy);
        int due = DueDecisions.LastDueStage(model, record);
        bool anyTaken = record.Taken.ContainsAnyExcept(double.NaN);
        if (usable)
        {
            anyUsable = true;
            if (!maps.TryGetValue(policy!, out CategoryMap? map))
            {
                maps[policy!] = map = new(layout.Books, policy!.Problem, layout.Table.Places, layout.Options);
            }

            map.Apply(record.Values, tag.Line);
            request.Explanations?.Offer(policy!, record, due, layout.Table.Places);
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
            record.Rows.CopyTo(origins, waiting.Count * rowsInPath);
            waiting.Add(tag);
            return;
        }

        Array.Fill(single, double.NaN);
        DecisionStatus status = usable ? DecideAlone(policy!, record, due, anyTaken) : default;
        Emit(tag, record.Rows, WithPrices(usable ? policy : null, record.Values, single), status);
    }

    /// <summary>Counts what is wrong with a path, and returns whether any of it can be decided.</summary>
    private bool Screen(PathRecord record, Policy? policy)
    {
        if (policy is not null && record.Period is not null && record.Values.Contains(double.NaN))
        {
            StandInUsualValues(record, policy);
        }

        layout.ClearEmptyFlags(record);
        string? fault = record.Fault;
        if (fault is null && DueDecisions.FirstHole(model, record) is >= 0 and int hole)
        {
            fault = layout.DescribeEmpty(record, hole);
        }

        if (fault is not null)
        {
            bad.Add(fault);
        }
        else if (policy is null)
        {
            anyWithoutPolicy = true;
            Warn(
                "path(s) could not be decided, and their decisions are left empty",
                record.FirstLine,
                $": there is no policy for the group {Quote.Of(History.Label(record.Group))}"
            );
        }

        return fault is null
            && policy is not null
            && !record.Values.AsSpan(0, model.Spec.Covariates.Length).Contains(double.NaN);
    }

    /// <summary>A window on the clock may lack a holiday's row, and its series may have no earlier such day to show.</summary>
    private void StandInUsualValues(PathRecord record, Policy policy)
    {
        int lastStage = Array.FindLastIndex(record.Rows, row => row.Line > 0);
        for (int column = Math.Max(record.Values.IndexOf(double.NaN), 0); column < width; column++)
        {
            int stage = model.Columns[column].Stage;
            if (stage >= 0 && stage < lastStage && record.Rows[stage].Line == 0 && double.IsNaN(record.Values[column]))
            {
                record.Values[column] = UsualValue(policy, column);
            }
        }
    }

    /// <summary>A policy has no range for a column that it does not look at.</summary>
    private static double UsualValue(Policy policy, int column) =>
        Array.Find(policy.Ranges, range => range.Column == column) is { } usual ? (usual.Low + usual.High) / 2 : 0;

    private DecisionStatus DecideAlone(Policy policy, PathRecord record, int due, bool anyTaken)
    {
        int line = record.FirstLine;
        DecisionStatus status = At(line, () => DueDecisions.Decide(policy, record.Values, record.Taken, due, single));

        // A stage with no row was idle, which is nobody's record.
        for (int j = 0; anyTaken && record.Period is not null && j < outputs; j++)
        {
            record.Taken[j] = record.Rows[model.Decisions[j].Stage].Line > 0 ? record.Taken[j] : double.NaN;
        }

        if (!anyTaken || !record.Taken.ContainsAnyExcept(double.NaN))
        {
            return status;
        }

        Warn("path(s) hold decisions already taken; those are kept, and later stages build on them", line, "");
        Model own = policy.Problem.Model;
        if (!limits.TryGetValue(own, out TakenLimits? check))
        {
            limits[own] = check = new(own);
        }

        if (check.Broken(record.Values, single, record.Taken, due) is { } limit)
        {
            Warn("path(s) hold a taken decision that is outside its limits", line, $": it breaks {Quote.Of(limit)}");
        }

        return status;
    }

    private void Flush()
    {
        int size = waiting.Count;
        try
        {
            batchPolicy?.DecideBatch(
                paths.AsMemory(0, size * width),
                decisions.AsMemory(0, size * outputs),
                statuses.AsMemory(0, size),
                request.Threads
            );
        }
        catch (InputException)
        {
            BlameOnePath();
            throw;
        }

        for (int slot = 0; slot < size; slot++)
        {
            Emit(
                waiting[slot],
                origins.AsSpan(slot * rowsInPath, rowsInPath),
                WithPrices(batchPolicy, paths.AsSpan(slot * width, width), decisions.AsSpan(slot * outputs, outputs)),
                statuses[slot]
            );
        }

        waiting.Clear();
    }

    /// <summary>Only one path at a time tells which line is to blame.</summary>
    private void BlameOnePath()
    {
        foreach ((int slot, PathTag path) in waiting.Index())
        {
            At(path.Line, () => batchPolicy!.Decide(paths.AsSpan(slot * width, width), single));
        }
    }

    /// <summary>A path's decisions, and then its prices if they were asked for.</summary>
    private ReadOnlySpan<double> WithPrices(Policy? policy, ReadOnlySpan<double> path, ReadOnlySpan<double> made)
    {
        if (request.Prices.Length == 0)
        {
            return made;
        }

        Array.Fill(priced, double.NaN);
        made.CopyTo(priced);
        if (policy is not null && !pricers.ContainsKey(policy))
        {
            request.RequirePrices(policy);
            pricers[policy] = new(policy);
        }

        if (policy is not null)
        {
            pricers[policy].Price(path, made, priced.AsSpan(outputs));
        }

        return priced;
    }

    private void Emit(PathTag path, ReadOnlySpan<Origin> rows, ReadOnlySpan<double> made, DecisionStatus status)
    {
        if (status.BrokenConstraint is { } broken)
        {
            anyDeadEnd = true;
            Warn(
                "path(s) reach a stage with no feasible choice, and get the least-violating decision; the column 'infeasible' names the constraint",
                path.Line,
                $": {Quote.Of(broken)}"
            );
        }

        if (status.UnusualColumn is { } column && !HoldsCategories(column))
        {
            Warn(
                "path(s) have a value far outside the training data, so their decisions are feasible but may be poor",
                path.Line,
                $": column {Quote.Of(column)}"
            );
        }

        output.Write(path, rows, made, status.BrokenConstraint);
    }

    private bool HoldsCategories(string column) =>
        layout.Books[Array.FindIndex(model.Columns, variable => variable.Name == column)] is not null;

    private void Warn(string kind, int line, string detail) =>
        warnings.Add(kind, () => layout.Table.Places.At(line) + detail);

    private DecisionStatus At(int line, Func<DecisionStatus> decide)
    {
        try
        {
            return decide();
        }
        catch (InputException fault)
        {
            throw new InputException(layout.Table.Places.At(line), fault.Message, fault);
        }
    }
}
