using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using SmokFast.Cli.Commands;

namespace SmokFast.Tests;

/// <summary>Where results go. What depends on descriptors and limits runs the tool as a process, from a shell on Linux.</summary>
public sealed class OutputTests : IDisposable
{
    private const string Newsvendor = "stages = 1\nminimize = 'abs(order - demand)'\nuncertain.demand = {}\n";

    private readonly Folder folder = new();

    public OutputTests()
    {
        folder.Write("today.csv", "id,x,shop\n\u001b[31mX,1.5,North\n");
        folder.Write("p.toml", $"{Newsvendor}decisions.order = {{ max = 150 }}");
        folder.Write("d.csv", "shop,demand\nNorth,10\nSouth,61\nNorth,10\nSouth,61\n");
        File.Copy(Tables.ShopsPolicy, folder["shops.json"]);
    }

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Escape_codes_stay_text_on_a_screen_and_data_in_a_pipe()
    {
        Check.Mentions(folder.Run("decide @shops.json @today.csv").Out, "\n\u001b[31mX,39.19");
        folder.IsScreen = true;
        Check.Mentions(folder.Run("decide @shops.json @today.csv").Out, "\n\\u001B[31mX,39.19");
    }

    [Fact]
    public void A_policy_can_go_to_standard_output_with_its_summary_aside()
    {
        folder.Write("steady.csv", "demand\n25\n25\n25\n25\n");
        ToolRun run = folder.Run("train @p.toml @steady.csv -o -");
        Check.Close(25, Policy.Load(folder.Write("p.json", run.Out)).Decide(0)[0], 1e-3);
        Check.Mentions(run.Error, "atoms kept");
        Assert.False(File.Exists("-"));
        folder.Refuses("train @p.toml @d.csv --by shop --separate -o -", "a folder is needed");
        folder.Refuses("evaluate @p.json @d.csv --report -", "name a file");
    }

    [Fact]
    public void Both_commands_name_a_policy_that_an_earlier_training_left_behind()
    {
        Assert.DoesNotContain(
            "stale",
            folder.Run("train @p.toml @d.csv --by shop --separate -o @each").Error,
            StringComparison.Ordinal
        );
        Assert.DoesNotContain("stale", folder.Run("decide @each @d.csv").Error, StringComparison.Ordinal);
        File.SetLastWriteTimeUtc(folder["each/policy-south.json"], new(2020, 1, 1, 0, 0, 0, DateTimeKind.Utc));
        folder.Write("p.toml", $"{Newsvendor}decisions.order = {{ max = 20 }}");
        folder.Write("north.csv", "shop,demand\nNorth,10\nNorth,10\n");
        Check.Mentions(
            folder.Run("train @p.toml @north.csv --by shop --separate -o @each").Error,
            "1 stale",
            ": 'policy-south.json'"
        );
        Check.Mentions(folder.Run("decide @each @d.csv").Error, "stale", ": 'policy-south.json'");
    }

    [LinuxFact]
    public void A_log_is_appended_to_and_a_pipe_stays_a_pipe()
    {
        string output = Shell(
            """
            echo first > log
            smokfast decide shops.json today.csv --keep shop -o /dev/stdout >> log
            smokfast decide shops.json today.csv --keep shop -o /dev/fd/3 3>> log
            mkfifo pipe
            timeout 60 cat pipe > piped &
            smokfast decide shops.json today.csv --keep shop -o pipe
            wait
            test -p pipe && cat log piped | cut -d, -f1
            """
        );
        Assert.Equal("first\nshop\nNorth\nshop\nNorth\nshop\nNorth\n", output);
    }

    [LinuxFact]
    public void A_file_keeps_its_owner_and_mode_and_a_read_only_one_is_treated_as_the_shell_would()
    {
        string output = Shell(
            """
            echo old > out.csv
            chown 1234:1234 out.csv
            chmod 440 out.csv
            before=$(stat -c %u:%g:%a out.csv)
            smokfast decide shops.json today.csv --keep shop -o out.csv
            echo $? $(head -c 3 out.csv)
            test "$before" = "$(stat -c %u:%g:%a out.csv)" && echo same
            """
        );
        Assert.Equal(Environment.IsPrivilegedProcess ? "0 sho\nsame\n" : "2 old\nsame\n", output);
    }

    [LinuxFact]
    public void A_folder_that_cannot_be_written_fails_before_anything_is_read()
    {
        // Not even root can make a file in /proc.
        folder.Refuses("train @absent.toml @d.csv -o /proc/policy.json", "/proc/policy.json: no file can be written");
        folder.Refuses(
            "train @absent.toml @d.csv --by shop --separate -o /proc/a/b",
            "/proc/a/b: no file can be written"
        );
    }

    [LinuxFact]
    public void Running_out_of_memory_is_one_plain_message()
    {
        string output = Shell(
            """
            (echo demand; yes 1 | head -n 8000000) > large.csv
            DOTNET_GCHeapHardLimit=4000000 smokfast train p.toml large.csv -o p.json 2>&1
            echo $?
            """
        );
        Assert.Matches(@"\Aerror: out of memory: the 64 MB [^\n]*\n1\n\z", output);
    }

    [LinuxFact]
    public void A_step_up_from_a_linked_folder_leads_where_it_does_in_the_shell() =>
        Assert.Equal(
            "sho\nNorth\n",
            Shell(
                """
                mkdir -p app/releases/5 app/shared && ln -s releases/5 app/current
                ln -s ../../shared/out.csv app/releases/5/out.csv
                cp today.csv app/releases && sed s/North/South/ today.csv > app/today.csv
                smokfast decide shops.json app/current/../today.csv --keep shop --output=app/current/out.csv
                head -c 3 app/shared/out.csv && echo && tail -n 1 app/shared/out.csv | cut -d, -f1
                """
            )
        );

    [LinuxFact]
    public void Locks_and_a_full_or_closed_log_do_not_cost_the_orders() =>
        Assert.Equal(
            "0 2\n0 2\n0 2\n",
            Shell(
                """
                flock shops.json flock a.csv dotnet "$TOOL" decide shops.json today.csv -o a.csv; echo $? $(wc -l < a.csv)
                smokfast decide shops.json today.csv -o b.csv 2>/dev/full; echo $? $(wc -l < b.csv)
                smokfast decide shops.json today.csv -o c.csv 2>&-; echo $? $(wc -l < c.csv)
                """
            )
        );

    [LinuxFact]
    public void An_output_that_cannot_be_written_is_named_and_leaves_nothing_behind()
    {
        string output = Shell(
            """
            smokfast decide shops.json today.csv >&- 2>log; echo $? $(tail -n 1 log)
            smokfast decide shops.json today.csv -o /dev/full 2>log; echo $? $(tail -n 1 log)
            (ulimit -f 100; DOTNET_EnableWriteXorExecute=0 smokfast generate shop -o big --items 99 >log 2>&1; echo $? $(tail -n 1 log))
            ls -A big
            """
        );
        Assert.Equal(
            """
            1 error: standard output is closed, so the results could not be written.
            1 error: /dev/full: it could not be written (No space left on device).
            1 error: big/sales.csv: it could not be written (File too large).
            problem.toml

            """,
            output
        );
    }

    [LinuxFact]
    public void A_signal_during_a_write_leaves_no_file() =>
        Assert.Equal(
            "143\nproblem.toml\n",
            Shell(
                """
                dotnet "$TOOL" generate inventory -o big --rows 2000000000 > /dev/null &
                while kill -0 $! && test -z "$(find . -name '.smokfast-*' -size +20)"; do sleep 0.05; done
                kill $!; wait $!; echo $?
                ls -A big
                """
            )
        );

    [LinuxFact]
    public void A_file_keeps_its_list_of_who_may_use_it()
    {
        // As after `setfacl -m u:1234:rw` on a file of mode 600: a version, and then each entry's kind, rights and user.
        byte[] list = Convert.FromHexString(
            "02000000"
                + "01000600FFFFFFFF"
                + "02000600D2040000"
                + "04000000FFFFFFFF"
                + "10000600FFFFFFFF"
                + "20000000FFFFFFFF"
        );
        byte[] path = Encoding.UTF8.GetBytes(folder.Write("out.csv", "old") + '\0');
        byte[] name = [.. "system.posix_acl_access\0"u8];
        Assert.Equal(0, SetAttribute(path, name, list, list.Length, 0));
        folder.Run("decide @shops.json @today.csv --keep shop -o @out.csv");
        byte[] kept = new byte[list.Length];
        Assert.Equal(list.Length, GetAttribute(path, name, kept, kept.Length));
        Assert.Equal(list, kept);
        Assert.StartsWith("shop,", File.ReadAllText(folder["out.csv"]), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("train @p.toml @d.csv -o @p.json --time-limit 0,2", "--time-limit", "'0,2'")]
    [InlineData("train @p.toml @d.csv -o @p.json --bandwidth 1,000", "--bandwidth", "'1,000'")]
    [InlineData("decide @shops.json @today.csv -o --next", "-o has no value")]
    [InlineData("train @p.toml @d.csv --by -o @p.json", "--by has no value")]
    public void An_option_s_value_is_not_guessed(string line, params string[] parts) => folder.Refuses(line, parts);

    [DllImport("libc", EntryPoint = "setxattr")]
    private static extern int SetAttribute(byte[] path, byte[] name, byte[] value, nint size, int flags);

    [DllImport("libc", EntryPoint = "getxattr")]
    private static extern nint GetAttribute(byte[] path, byte[] name, byte[] value, nint size);

    private string Shell(string script)
    {
        var start = new ProcessStartInfo(
            "sh",
            ["-c", $"smokfast() {{ dotnet \"$TOOL\" \"$@\"; }}\n{{\n{script}\n}} 2>errors"]
        )
        {
            WorkingDirectory = folder[""],
            RedirectStandardOutput = true,
            Environment = { ["TOOL"] = typeof(Tool).Assembly.Location },
        };
        using Process shell = Process.Start(start)!;
        string output = shell.StandardOutput.ReadToEnd();
        shell.WaitForExit();
        return output;
    }
}
