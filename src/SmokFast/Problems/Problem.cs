using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast;

/// <summary>
/// A multistage problem: what is seen, what is decided, what it costs and what must hold. Build one with
/// <see cref="ProblemBuilder"/>. It is immutable. Stages count from 1.
/// </summary>
public sealed class Problem
{
    private readonly Dictionary<string, Dictionary<string, int>> categoryCodes;

    internal Problem(ProblemSpec spec, ICost? customCost = null)
        : this(new Model(spec), customCost) { }

    internal Problem(Model model, ICost? customCost)
    {
        Model = model;
        CustomCost = customCost;
        Columns = Array.AsReadOnly(Array.ConvertAll(model.Columns, column => column.Name));
        Decisions = Array.AsReadOnly(Array.ConvertAll(model.Decisions, decision => decision.Name));
        States = Array.AsReadOnly(Array.ConvertAll(model.States, state => state.Name));
        categoryCodes = model
            .Columns.Where(column => column.Categories is not null)
            .ToDictionary(column => column.Name, column => NameComparer.Positions(column.Categories!));
    }

    /// <summary>Whether one period repeats without end. Its columns, decisions and states are then one period's.</summary>
    public bool IsOngoing => Model.Spec.Ongoing;

    /// <summary>The number of stages; 1 for an ongoing problem.</summary>
    public int Stages => Model.Stages;

    /// <summary>The values that make up a path, in order: the covariates, and then the uncertain values as they are revealed.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <summary>The decisions of all stages, in order.</summary>
    public IReadOnlyList<string> Decisions { get; }

    /// <summary>The states of all stages, in order.</summary>
    public IReadOnlyList<string> States { get; }

    /// <summary>Whether more of the objective is better.</summary>
    public bool Maximizes => Model.Spec.Maximize;

    /// <summary>The constraints that depend on what is not yet seen when their last decision is made, and so can only be penalized.</summary>
    public IReadOnlyList<string> PenalizedConstraints =>
        [
            .. Model
                .Feasible.Penalized.Where(constraint => !constraint.IsImplied)
                .Select(constraint => constraint.Label)
                .Distinct(),
        ];

    internal Model Model { get; }

    internal ICost? CustomCost { get; }

    /// <summary>How many of <see cref="Columns"/>, from the first, are known when a stage decides.</summary>
    /// <param name="stage">The stage, from 1.</param>
    /// <returns>The number of columns.</returns>
    public int ColumnsKnownAt(int stage) => Model.KnownColumns[StageIndex(stage)];

    /// <summary>Where a stage's decisions lie in <see cref="Decisions"/>.</summary>
    /// <param name="stage">The stage, from 1.</param>
    /// <returns>Their range, which is empty if the stage has none.</returns>
    public Range DecisionsAt(int stage) => Model.FirstDecision[StageIndex(stage)]..Model.FirstDecision[stage];

    /// <summary>The number that stands for a category in a path. Neither letter case nor the encoding of accents matters.</summary>
    /// <param name="column">A covariate that holds categories.</param>
    /// <param name="category">The category.</param>
    /// <returns>Its position among the column's categories, or −1 for one that is not among them.</returns>
    public int CategoryCode(string column, string category) =>
        categoryCodes.TryGetValue(column, out Dictionary<string, int>? codes)
            ? codes.GetValueOrDefault(category, -1)
            : throw new InputException(
                $"{Quote.Of(column)} is not a covariate that holds categories.{Quote.Suggestion(column, categoryCodes.Keys)}"
            );

    internal int StageIndex(int stage)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(stage, 1);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(stage, Stages);
        return stage - 1;
    }

    internal void RequireFixedHorizon(string instead)
    {
        if (IsOngoing)
        {
            throw new InputException($"this problem is ongoing, so it has series and no paths; {instead}.");
        }
    }

    internal void RequireCost()
    {
        if (Model.Spec.CustomCost && CustomCost is null)
        {
            throw new InputException(
                "this policy's cost was written in C# and is not in its file: it can decide, but to price decisions it needs Policy.WithCost."
            );
        }
    }

    /// <summary>Throws unless the other problem's paths have the same layout and category codes.</summary>
    internal void RequireSameColumns(Problem other, string what)
    {
        if (
            Model != other.Model
            && !(
                Columns.SequenceEqual(other.Columns)
                && Model
                    .Columns.Zip(other.Model.Columns)
                    .All(pair =>
                        pair.First.Node.Phase == pair.Second.Node.Phase
                        && (pair.First.Categories ?? []).SequenceEqual(pair.Second.Categories ?? [])
                    )
            )
        )
        {
            throw new InputException($"{what} belong to a problem with other columns or categories.");
        }
    }
}
