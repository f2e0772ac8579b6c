using System.Text.Json.Serialization;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Storage;

/// <summary>All that lasts from one period of a series to the next; or of a group, whose lanes each have their part of every array. It is a stored format.</summary>
/// <param name="Layout">Names what the carries and the memory mean, so that a policy that means other things refuses them.</param>
/// <param name="Covariates">The series' fixed facts.</param>
/// <param name="Memory">What the rule remembers of its past.</param>
/// <param name="Carries">What the last finished period left behind.</param>
/// <param name="States">That period's states.</param>
/// <param name="Known">The open period's values, as they were known when it was decided.</param>
/// <param name="Decisions">The open period's decisions.</param>
internal sealed record ControllerState(
    string Layout,
    double[] Covariates,
    double[] Memory,
    double[] Carries,
    double[] States,
    double[] Known,
    double[] Decisions
)
{
    public const string Format = "smokfast-controller";
    public const int Version = 2;

    /// <summary>Whether a period has been decided and not yet observed.</summary>
    public bool IsOpen { get; set; }

    /// <summary>The names of a group's members, whose lanes follow that of the whole.</summary>
    public string[]? Members { get; init; }

    [JsonIgnore]
    public int LaneCount => 1 + (Members?.Length ?? 0);

    public long Number { get; set; }

    public DateTime? Start { get; set; }

    /// <summary>Whether <see cref="Number"/> or <see cref="Start"/> is that of the last period that it was told of.</summary>
    public bool HasTime { get; set; }

    /// <summary>The flags of the alerts that the next decisions are to report.</summary>
    public int Pending { get; set; }

    /// <summary>For each state, a count that was passed over as wild, or else 0. One that is repeated is believed.</summary>
    public double[]? Doubted { get; set; }

    /// <summary>Where a look-ahead's solver stands. The last bits of its next decision depend on that.</summary>
    public double[]? Basis { get; set; }

    public static ControllerState Empty(Model model, SeriesReader reader, ReadOnlySpan<double> covariates)
    {
        double[] memory = new double[reader.MemoryLength];
        reader.Clear(memory);
        return new(
            reader.Layout,
            covariates.ToArray(),
            memory,
            new double[model.Carries.Length],
            new double[model.States.Length],
            new double[reader.Width],
            new double[model.Decisions.Length]
        )
        {
            Members = model.HasMembers ? [] : null,
        };
    }

    public static ControllerState Read(Stream stream, Model model, SeriesReader reader)
    {
        const string Place = "the controller's state";
        ControllerState saved = SealedFile.Read(
            SealedFile.ReadToEnd(stream),
            Place,
            Format,
            Version,
            ControllerJson.Default.ControllerState,
            content => Migrations.UpgradeController(content, reader.MemoryLength - reader.SumsLength)
        );
        if (saved.Layout != reader.Layout)
        {
            throw new InputException(
                Place,
                "it was saved under a policy that keeps other things of a series. Start anew, and give the past with Remember and the states with Count."
            );
        }

        ControllerState empty = Empty(model, reader, new double[model.Spec.Covariates.Length]);
        bool fits =
            saved.Members is not null == model.HasMembers
            && saved.Members?.Contains(null) != true
            && (saved.Doubted ?? saved.States).Length == saved.States.Length
            && saved
                .Parts()
                .Zip(empty.Parts())
                .All(pair => pair.First.Length == saved.LaneCount * pair.Second.Length && Lanes.AllFinite(pair.First));
        return fits && saved.Memory.Chunk(Math.Max(reader.MemoryLength, 1)).All(reader.IsSound)
            ? saved
            : throw new InputException(Place, "its parts do not fit together.");
    }

    /// <summary>Any basis leads to the optimum, so that of another policy is simply dropped.</summary>
    public Span<double> BasisOfLength(int length) =>
        Basis =
            length == 0 ? null
            : Basis?.Length == length ? Basis
            : new double[length];

    /// <summary>One lane's part of one of the arrays.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Of(double[] part, int lane) =>
        Members is null ? part : part.AsSpan(lane * (part.Length / LaneCount), part.Length / LaneCount);

    /// <summary>The state with the lanes of some others after its own.</summary>
    public ControllerState With(string[] names, ControllerState[] joining) =>
        Rebuilt([.. Members!, .. names], part => [.. joining.Prepend(this).SelectMany(state => state.Parts()[part])]);

    public ControllerState Without(int member) => Rebuilt([.. Members!.Where((_, index) => index != member)], part =>
        {
            double[] all = Parts()[part];
            int length = all.Length / LaneCount;
            return [.. all.AsSpan(0, (1 + member) * length), .. all.AsSpan((2 + member) * length)];
        });

    public ControllerState Copy() => Rebuilt(Members, part => [.. Parts()[part]]) with { Basis = null };

    /// <summary>Takes over all that deciding a period goes by.</summary>
    public void CopyFrom(ControllerState other)
    {
        other.Memory.CopyTo(Memory, 0);
        other.Carries.CopyTo(Carries, 0);
        Basis.AsSpan().Clear();
        other.Basis?.CopyTo(BasisOfLength(other.Basis.Length));
        (IsOpen, HasTime, Pending, Number, Start) = (
            other.IsOpen,
            other.HasTime,
            other.Pending,
            other.Number,
            other.Start
        );
    }

    public void Write(Stream stream) =>
        SealedFile.Write(stream, Format, Version, this, ControllerJson.Default.ControllerState);

    private ControllerState Rebuilt(string[]? members, Func<int, double[]> partAt) =>
        this with
        {
            Members = members,
            Doubted = null,
            Covariates = partAt(0),
            Memory = partAt(1),
            Carries = partAt(2),
            States = partAt(3),
            Known = partAt(4),
            Decisions = partAt(5),
        };

    private double[][] Parts() => [Covariates, Memory, Carries, States, Known, Decisions];
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true,
    UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    GenerationMode = JsonSourceGenerationMode.Metadata
)]
[JsonSerializable(typeof(ControllerState))]
internal sealed partial class ControllerJson : JsonSerializerContext;
