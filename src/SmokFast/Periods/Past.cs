using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>
/// What lags reach. With a fixed horizon they reach earlier stages, and then the initial values. In an ongoing problem
/// they reach carries: leaves of the graph that the previous period fills.
/// </summary>
internal sealed class Past(ProblemSpec spec, NodeGraph graph)
{
    /// <summary>A stage so early that every name has its initial value, however many lags are added to it.</summary>
    public const int BeforeStart = -1_000_000_000;

    private readonly List<OpenCarry> open = [];
    private readonly Dictionary<(string Name, int Lag), Indexed> lags = [];
    private readonly Dictionary<(string Text, int Stage), Indexed> arrivals = [];
    private readonly SortedSet<int> leadColumns = [];
    private readonly SortedSet<int> arrivalColumns = [];

    public int[] LeadColumns => [.. leadColumns];

    public int[] ArrivalColumns => [.. arrivalColumns];

    /// <summary>A name's value at a stage before the first.</summary>
    /// <param name="name">The name.</param>
    /// <param name="stage">The stage, below zero.</param>
    /// <param name="initial">Its initial value.</param>
    /// <param name="current">Its value in this period, asked for only once the period is complete.</param>
    /// <param name="varies">Whether the rule can move it.</param>
    public Indexed Before(string name, int stage, Indexed initial, Func<Indexed> current, bool varies)
    {
        if (!spec.Ongoing || stage <= BeforeStart)
        {
            return initial;
        }

        for (int lag = 1; lag <= -stage; lag++)
        {
            if (!lags.ContainsKey((name, lag)))
            {
                Indexed? newer = lags.GetValueOrDefault((name, lag - 1));
                string suffix = lag == 1 ? "" : $", {lag}";
                lags[(name, lag)] = Open(
                    cell => $"lag({name}{cell}{suffix})",
                    initial,
                    () => newer ?? current(),
                    current,
                    lag,
                    varies
                );
            }
        }

        return lags[(name, -stage)];
    }

    /// <summary>An expression's value a covariate's number of stages before <paramref name="stage"/>.</summary>
    public Indexed Delayed(Term operand, Func<int, Indexed> valueAt, int stage, Node lead)
    {
        leadColumns.Add(lead.Index);
        if (stage <= BeforeStart)
        {
            return valueAt(stage);
        }

        if (!spec.Ongoing)
        {
            return ChosenAmongStages(valueAt, stage, lead);
        }

        (string, int) key = ($"{operand.Text} {lead.Index}", stage);
        return arrivals.TryGetValue(key, out Indexed? known)
            ? known
            : arrivals[key] = Pipeline(operand, valueAt, stage, lead);
    }

    /// <summary>
    /// What arrives now of all that was sent, each time with its own lead time. Open orders are carried by their age. Beside each goes its
    /// lead time, which is hidden from the rule; and the oldest arrives whatever that says.
    /// </summary>
    public Indexed Arriving(Term operand, Func<int, Indexed> sentAt, QuantitySpec lead, Indexed leads)
    {
        (string, int) key = ($"{operand.Text} {lead.Name}", 0);
        if (arrivals.TryGetValue(key, out Indexed? known))
        {
            return known;
        }

        arrivalColumns.UnionWith(leads.Cells.Select(cell => cell.Index));
        LeadRange range = lead.Leads ?? new(1, 2);
        Indexed initial = sentAt(BeforeStart);
        Indexed longest = Indexed.Scalar(graph.Constant(range.Longest)).Spread(leads.Sets);
        Indexed Part(Indexed sent, Indexed times, int age, bool isDue) =>
            Indexed.Zip(
                [sent, times],
                cells => graph.Product(isDue ? graph.Not(Exceeds(cells[1], age)) : Exceeds(cells[1], age), cells[0]),
                spec.Place
            );

        Indexed arrived =
            range.Shortest == 0 ? Part(sentAt(0), leads, 0, isDue: true) : Scaled(graph.Constant(0), initial);
        Func<Indexed> stillOpen = () => range.Shortest == 0 ? Part(sentAt(0), leads, 0, isDue: false) : sentAt(0);
        Indexed younger = leads;
        foreach (int age in Enumerable.Range(1, range.Longest))
        {
            Indexed waiting = Open(
                cell => $"{operand.Text}{cell} open for {age}",
                initial,
                stillOpen,
                () => sentAt(0),
                age,
                varies: true
            );
            open[^1] = open[^1] with { Leads = leads };
            Indexed before = younger;
            Indexed times = younger =
                age == range.Longest
                    ? longest
                    : Open(
                        cell => $"{lead.Name}{cell} of {operand.Text} open for {age}",
                        longest,
                        () => before,
                        () => leads,
                        age,
                        varies: false,
                        isHidden: true
                    );
            arrived = Sum(arrived, Part(waiting, times, age, isDue: true));
            stillOpen = () => Part(waiting, times, age, isDue: false);
        }

        return arrivals[key] = arrived;
    }

    /// <summary>The carries, now that the period's own values are all known.</summary>
    public Carry[] Close()
    {
        List<Carry> carries = [];

        // Working out one carry's next value can open further carries.
        for (int index = 0; index < open.Count; index++)
        {
            OpenCarry carry = open[index];
            Indexed next = carry.Next();
            Indexed origin = carry.Origin();
            foreach ((int cell, Node node) in carry.Value.Cells.Index())
            {
                string[] members = Array.FindAll(Indexed.MembersOf(carry.Value.Sets, cell), member =>
                    member.Length > 0
                );
                string name = carry.Name(members.Length == 0 ? "" : $"[{string.Join(", ", members)}]");
                carries.Add(
                    new(name, node, carry.Initial.Cells[cell], next.Cells[cell], origin.Cells[cell], carry.Lag)
                    {
                        LeadColumn = carry.LeadColumn,
                        ArrivalColumn = carry.Leads?.Cells.ElementAtOrDefault(cell)?.Index,
                    }
                );
            }
        }

        return [.. carries];
    }

    private Indexed ChosenAmongStages(Func<int, Indexed> valueAt, int stage, Node lead)
    {
        int shortest = spec.Covariates[lead.Index].Leads?.Shortest ?? 0;
        Indexed total = Scaled(Exceeds(lead, stage), valueAt(-1));
        for (int lag = shortest; lag <= stage; lag++)
        {
            total = Sum(total, Scaled(graph.IsZero(graph.Linear([(lead, 1)], -lag)), valueAt(stage - lag)));
        }

        return total;
    }

    /// <summary>
    /// Carries what is on its way by when it is due, not by when it was sent, so that each place means the same to the
    /// rule whatever the series' lead time.
    /// </summary>
    private Indexed Pipeline(Term operand, Func<int, Indexed> valueAt, int stage, Node lead)
    {
        LeadRange range = spec.Covariates[lead.Index].Leads ?? new(1, 1);
        Indexed initial = valueAt(BeforeStart);
        var sent = new Lazy<Indexed>(() => valueAt(stage));
        Indexed SentWith(int periods) => Scaled(graph.IsZero(graph.Linear([(lead, 1)], -periods)), sent.Value);

        Indexed later = Scaled(graph.Constant(0), initial);
        for (int wait = range.Longest - 1; wait >= 0; wait--)
        {
            Indexed behind = later;
            int periods = wait + 1;
            string due = wait == 0 ? "due now" : $"due in {wait}";
            later = Open(
                cell => stage == 0 ? $"{operand.Text}{cell} {due}" : $"lag({operand.Text}{cell}, {-stage}) {due}",
                Scaled(Exceeds(lead, wait), initial),
                () => Sum(behind, SentWith(periods)),
                () => sent.Value,
                periods,
                varies: true
            );
            open[^1] = open[^1] with { LeadColumn = lead.Index };
        }

        return range.Shortest == 0 ? Sum(later, SentWith(0)) : later;
    }

    private Indexed Open(
        Func<string, string> name,
        Indexed initial,
        Func<Indexed> next,
        Func<Indexed> origin,
        int lag,
        bool varies,
        bool isHidden = false
    )
    {
        int first = open.Count == 0 ? CalendarNames.All.Length : open[^1].Value.Cells[^1].Index + 1;
        double count = first + initial.Cells.Length;
        Limits.Check(count, Limits.Carries, "lagged values to carry from period to period", 50_000 * count, spec.Place);
        var value = new Indexed(
            initial.Sets,
            [.. initial.Cells.Select((_, cell) => graph.Given(first + cell, varies, initial.IsOwn, isHidden))]
        );
        open.Add(new(name, value, initial, next, origin, lag));
        return value;
    }

    private Node Exceeds(Node lead, int periods) => graph.Step(graph.Linear([(lead, 1)], -periods));

    private Indexed Scaled(Node factor, Indexed value)
    {
        graph.Spend(value.Cells.Length, spec.Place);
        return new(value.Sets, Array.ConvertAll(value.Cells, cell => graph.Product(factor, cell)));
    }

    private Indexed Sum(Indexed first, Indexed second) =>
        Indexed.Zip([first, second], cells => graph.Linear([(cells[0], 1), (cells[1], 1)]), spec.Place);

    private sealed record OpenCarry(
        Func<string, string> Name,
        Indexed Value,
        Indexed Initial,
        Func<Indexed> Next,
        Func<Indexed> Origin,
        int Lag,
        int? LeadColumn = null,
        Indexed? Leads = null
    );
}
