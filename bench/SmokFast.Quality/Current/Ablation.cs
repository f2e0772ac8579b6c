using SmokFast.Fitting;
using SmokFast.Training.Horizon;

namespace SmokFast.Quality.Current;

internal static class Ablation
{
    /// <summary>Trains with the default method, less the parts that the settings name.</summary>
    public static TrainingResult Train(PathSet history, Settings settings)
    {
        MethodParts parts = MethodParts.All;
        foreach (string name in settings.Without)
        {
            parts &= Enum.TryParse(name, ignoreCase: true, out MethodParts part)
                ? ~part
                : throw new FormatException($"the parts are {string.Join(", ", Enum.GetNames<MethodParts>())}.");
        }

        return Trainer.Train(new TrainingRun(history, settings.Options, null, default), parts);
    }
}
