using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>What a policy decides by. Each kind is a type of its own. Stored in policy files.</summary>
/// <param name="Scales">How much each decision varies. The projection measures distance in these.</param>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(KernelRule), "kernels")]
[JsonDerivedType(typeof(CutRule), "cuts")]
[JsonDerivedType(typeof(LookaheadRule), "look-ahead")]
internal abstract record Rule(double[] Scales)
{
    /// <summary>The number of signals that its inputs and units count among.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int SignalCount { get; init; }

    [JsonIgnore]
    public abstract Solving Solving { get; }

    /// <summary>How many numbers it must keep in order to decide.</summary>
    [JsonIgnore]
    public abstract long ParameterCount { get; }

    /// <summary>A few words for a table of methods.</summary>
    [JsonIgnore]
    public abstract string Summary { get; }

    /// <summary>The problem's columns that it reads.</summary>
    public abstract IEnumerable<int> ColumnsRead();

    public virtual Tape TapeIn(Model model, TapeUse use) => model.TapeFor(use, Solving);
}
