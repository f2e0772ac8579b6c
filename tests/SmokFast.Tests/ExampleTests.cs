using System.Net;
using System.Net.Http.Json;
using SmokFast.Examples;
using SmokFast.Examples.Service;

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
}
