using System.Text.RegularExpressions;

namespace SmokFast.Tests;

public partial class ManualTests
{
    [Fact]
    public void The_readme_shows_the_quickstart_that_is_compiled() =>
        Check.Mentions(Published("README.md"), $"```csharp\n{Published("Program.cs")}```");

    [Theory]
    [InlineData("train")]
    [InlineData("decide")]
    [InlineData("evaluate")]
    [InlineData("compare")]
    [InlineData("backtest")]
    [InlineData("init")]
    [InlineData("generate")]
    public void Every_option_is_in_the_manual(string command)
    {
        using var folder = new Folder();
        string[] options = [.. Option().Matches(folder.Run($"{command} --help").Out).Select(match => match.Value)];
        Assert.NotEmpty(options);
        Assert.Empty(
            options.Except(
                Option()
                    .Matches(Published("commands.md") + Published("data.md") + Published("files.md"))
                    .Select(match => match.Value)
            )
        );
    }

    private static string Published(string name) =>
        File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "Published", $"{name}.txt"));

    [GeneratedRegex("--[a-z][a-z-]+")]
    private static partial Regex Option();
}
