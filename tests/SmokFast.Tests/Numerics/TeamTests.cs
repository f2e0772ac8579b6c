using SmokFast.Numerics;

namespace SmokFast.Tests;

public class TeamTests
{
    [SeededProperty(MaxTest = 30)]
    public void Each_job_runs_once_and_no_member_runs_two_at_a_time(byte size, byte jobs)
    {
        var team = new Team(1 + size % 6);
        int[] runs = new int[jobs];
        int[] busy = new int[team.Size];
        for (int round = 1; round <= 50; round++)
        {
            team.Run(jobs, (job, member) =>
            {
                Assert.Equal(1, Interlocked.Increment(ref busy[member]));
                runs[job]++;
                Interlocked.Decrement(ref busy[member]);
            });
            Assert.All(runs, count => Assert.Equal(round, count));
        }
    }

    [Fact]
    public void Teams_within_a_team_get_all_their_threads()
    {
        using var all = new Barrier(6);
        bool[][] met = Team.Map(2, 2, _ => Team.Map(3, 3, _ => all.SignalAndWait(TimeSpan.FromMinutes(1))));
        Assert.Equal(6, met.Sum(inner => inner.Count(hasMet => hasMet)));
    }

    [Fact]
    public void The_earliest_job_s_fault_is_thrown_and_the_team_goes_on()
    {
        var team = new Team(2);
        using var laterHasFailed = new ManualResetEventSlim();
        void Fail(int job, int member)
        {
            if (job == 0)
            {
                laterHasFailed.Wait();
            }

            laterHasFailed.Set();
            throw new InputException($"job {job}");
        }

        Check.Refused(() => team.Run(100, Fail), "job 0");
        int done = 0;
        team.Run(7, (_, _) => Interlocked.Increment(ref done));
        Assert.Equal(7, done);
    }
}
