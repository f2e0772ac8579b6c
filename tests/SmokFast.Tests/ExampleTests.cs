using System.Net;
using System.Net.Http.Json;
using SmokFast.Data;
using SmokFast.Examples;
using SmokFast.Examples.Service;
using SmokFast.LinearPrograms;

namespace SmokFast.Tests;

public class ExampleTests
{
    public static TheoryData<string> Names => [.. Example.All.Select(example => example.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_example_comes_near_its_independent_optimum(string name)
    {
        Example example = Example.All.Single(example => example.Name == name);
        (double found, double optimum) = example.Check();
        Check.Close(optimum, found, example.Tolerance);
    }

    [Fact]
    public async Task The_service_swaps_in_a_retrained_policy_under_load_and_drops_no_request()
    {
        Policy[] policies = [Cases.InventoryPolicy(TrainingMethod.Smok), Cases.InventoryPolicy(TrainingMethod.Auto)];
        await using var service = PolicyService.Create(policies[0], port: 0);
        await service.StartAsync();
        using var client = new HttpClient(new HttpClientHandler { UseProxy = false })
        {
            BaseAddress = new(service.Urls.Single()),
        };
        double[] path = [1.7, 85, 86];
        Answer[][] answers = await Task.WhenAll(
            Enumerable
                .Range(0, 4)
                .Select(async worker =>
                {
                    var own = new Answer[100];
                    for (int request = 0; request < own.Length; request++)
                    {
                        if (worker == 0 && request == 30)
                        {
                            Assert.Equal(
                                HttpStatusCode.BadRequest,
                                (
                                    await client.PutAsync("/policy", new ByteArrayContent(policies[1].Bytes()[..500]))
                                ).StatusCode
                            );
                            (
                                await client.PutAsync("/policy", new ByteArrayContent(policies[1].Bytes()))
                            ).EnsureSuccessStatusCode();
                        }

                        own[request] = (
                            await (await client.PostAsJsonAsync("/decide", path))
                                .EnsureSuccessStatusCode()
                                .Content.ReadFromJsonAsync<Answer>()
                        )!;
                    }

                    return own;
                })
        );
        Assert.Equal([1, 2], answers[0].Select(answer => answer.Generation).Distinct());
        Assert.All(answers.SelectMany(own => own), answer =>
            Assert.Equal(policies[answer.Generation - 1].Decide(path), answer.Decisions.Values)
        );
    }

    [Fact]
    public void The_batterys_advice_forbids_buying_and_selling_at_once()
    {
        string[] lines = File.ReadAllLines(Path.Combine(AppContext.BaseDirectory, "battery", "problem.toml"));
        string[] advice =
        [
            .. lines
                .Where(line => line.StartsWith("#     ", StringComparison.Ordinal))
                .Select(line => line[1..].Trim()),
        ];
        string text = string.Join('\n', lines);
        string advised = text.Replace("[decisions]", $"[decisions]\n{advice[0]}", StringComparison.Ordinal)
            .Replace("constraints = [", $"constraints = [{advice[1]}, ", StringComparison.Ordinal);
        static double Profit(string problem)
        {
            var paths = new PathSet(ProblemFile.Parse(problem), [.. Enumerable.Repeat(-10.0, 8)]);
            return Comparison.Run(paths, paths, new() { Methods = ["hindsight"] })[0].Evaluation!.Mean;
        }

        // It is paid for 2.5 in all eight stages and sells 12, or else buys in five and sells 6 in the other three.
        Assert.Equal(80, Profit(text), 1e-6);
        Assert.Equal(65, Profit(advised), 1e-6);
    }

    [Fact]
    public async Task The_service_goes_on_with_a_series_after_a_restart()
    {
        double[] sales = [.. Enumerable.Range(0, 60).Select(day => 10.0 + day % 7 + day % 5)];
        var set = new SeriesSet(Sales.Ongoing, Timeline.Numbered(), [new("", sales)]);
        Policy policy = Trainer.TrainOnSeries(set).Policy;
        Controller direct = policy.Start();
        direct.Remember(1, [40]);
        using var folder = new Folder();
        for (int day = 2; day <= 4; day++)
        {
            await using var service = PolicyService.Create(policy, port: 0, folder["series"]);
            await service.StartAsync();
            using var client = new HttpClient(new HttpClientHandler { UseProxy = false })
            {
                BaseAddress = new(service.Urls.Single()),
            };
            if (day == 2)
            {
                Assert.Equal(
                    HttpStatusCode.NotFound,
                    (await client.PostAsJsonAsync("/series/north/decide", new { number = 1 })).StatusCode
                );
                Assert.Equal(
                    HttpStatusCode.BadRequest,
                    (await client.PutAsJsonAsync("/series/a.b", new { })).StatusCode
                );
                (
                    await client.PutAsJsonAsync("/series/north", new Opening(null, [new(null, 1, [40])]))
                ).EnsureSuccessStatusCode();
            }

            double[] order = new double[1];
            direct.Decide(day, [], order);
            direct.Observe([sales[day]], [], [day == 3 ? -25 : double.NaN]);
            HttpResponseMessage decided = await client.PostAsJsonAsync("/series/north/decide", new { number = day });
            Assert.Equal(order, (await decided.Content.ReadFromJsonAsync<Answer>())!.Decisions.Values);
            HttpResponseMessage observed = await client.PostAsJsonAsync(
                "/series/north/observe",
                new Outcome([sales[day]], null, [day == 3 ? -25 : null])
            );
            Assert.Equal(
                direct.States[0],
                (await observed.Content.ReadFromJsonAsync<Dictionary<string, double>>())!["stock"]
            );
        }
    }
}
