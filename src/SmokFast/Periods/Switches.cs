namespace SmokFast.Periods;

/// <summary>
/// A yes/no choice that the gradient cannot see: whether a linear form in one stage's decisions is above zero. A fee, a
/// price break and a smallest order each make one, and the rule gets an output for it.
/// </summary>
/// <param name="Name">The test as written.</param>
/// <param name="Form">The switch is on where this is above zero.</param>
/// <param name="IsEquality">Whether it is on below zero too, and off only at zero.</param>
/// <param name="Argument">What the form stands for.</param>
internal sealed record Switch(string Name, LinearForm Form, bool IsEquality, Node Argument)
{
    /// <summary>Whether it tests a sum of the members' decisions, as a delivery fee does.</summary>
    public bool IsShared => Argument is { IsOwn: false, HasOwnDecisions: true };

    /// <summary>Whether it is on just where some of its decisions are above zero, as for a fee or a smallest order.</summary>
    public bool TellsOrdering =>
        this is { IsEquality: false, Form.Rest: { Op: Op.Constant, Constant: 0 } }
        && Form.Terms.All(term => term.Coefficient is not { Op: Op.Constant, Constant: < 0 });
}

/// <summary>Finds the jumps in a problem, and which of them a stage can settle by a switch.</summary>
internal sealed class Switches
{
    public Switches(Unrolled problem, FeasibleSet feasible, int stages)
    {
        Node[] roots =
        [
            problem.Cost,
            .. problem.Carries.Select(carry => carry.Next),
            .. problem.Constraints.Select(constraint => constraint.Gap),
        ];
        Test IsPositive(Variable decision) => new($"{decision.Name} > 0", decision.Node, IsEquality: false);
        List<Test> tests =
        [
            .. problem
                .Lots.Where(lot => lot.Least is not null)
                .Select(lot => IsPositive(problem.Decisions[lot.Decision])),
            .. Node.Closure(roots, node => node.Varies).Where(node => node.Op == Op.Step).Select(TestOf),
        ];

        List<Switch>[] found = [.. Enumerable.Range(0, stages).Select(_ => new List<Switch>())];
        foreach ((string name, Node argument, bool isEquality) in tests.DistinctBy(test => test.Argument))
        {
            int stage = argument.DecisionStage;
            LinearForm? form =
                stage < 0 || argument is { IsOwn: true, HasOwnDecisions: false } ? null
                : !argument.HasOwnDecisions ? new Linearizer(problem.Graph, stage).Split(argument)
                : isEquality && !argument.IsOwn ? null
                : Linearizer.OfMembers(problem.Graph, argument);
            if (
                form is not { Terms.Length: > 0, IsLinear: true }
                || (argument.HasOwnDecisions ? form.DataPhase : form.Phase) > stage
            )
            {
                HasOtherJumps = true;
            }
            else if (!form.Terms.All(term => feasible.IsYesOrNo(term.Unknown.Index)))
            {
                found[stage].Add(new(name, form, isEquality, argument));
            }
        }

        ByStage = Array.ConvertAll(found, stage => stage.ToArray());
    }

    public Switch[][] ByStage { get; }

    /// <summary>Whether the cost also jumps where no stage can foresee it, such as a fine for each stock-out.</summary>
    public bool HasOtherJumps { get; }

    public int MostInStage => ByStage.Max(stage => stage.Length);

    /// <summary>An equality is a test of whether the absolute difference is above zero.</summary>
    private static Test TestOf(Node step)
    {
        string name = step.Source?.Text ?? "a test";
        return step.Arguments[0] is { Op: Op.Abs } distance
            ? new(name, distance.Arguments[0], IsEquality: true)
            : new(name, step.Arguments[0], IsEquality: false);
    }

    private sealed record Test(string Name, Node Argument, bool IsEquality);
}
