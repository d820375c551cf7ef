// No work is lost, whatever happens to a run or its folder.

#include <fmt/format.h>

#include "tests/cli/program.hpp"

namespace kalmark::detail::as_run {
namespace {

using testing::AllOf;

const std::string run_command = "$K run" + quick + "--filters ekf --threads 1 --out a ";
const std::string sweep_command = "$K sweep" + quick + "--filters ekf --threads 1 --out a ";
const std::string endless = "--trials 100000000000 --checkpoint-every 0 ";

/// Starts a command, does `meanwhile` once `condition` holds, and kills the command.
std::string killed(const std::string& command, const std::string& condition,
                   const std::string& meanwhile = ":") {
  return fmt::format(
      "{} & until {} || ! kill -0 $!; do sleep 0.01; done; {}; kill -KILL $!; wait $!", command,
      condition, meanwhile);
}

TEST_F(Program, KeepsAnUnfinishedRunUnlessToldToDiscardIt) {
  ASSERT_EQ(shell(killed(run_command + endless, "test -f a/checkpoint.bin")), 137);
  const std::string checkpoint = file("a/checkpoint.bin");
  EXPECT_EQ(shell(run_command), 2);
  EXPECT_THAT(file("err"),
              AllOf(HasSubstr("--resume"), HasSubstr("--out"), HasSubstr("--discard-checkpoint")));
  EXPECT_EQ(shell(run_command + "--resume --discard-checkpoint"), 2);
  EXPECT_TRUE(file("a/checkpoint.bin") == checkpoint);
  EXPECT_EQ(shell(run_command + "--discard-checkpoint"), 0) << file("err");
  EXPECT_EQ(shell(run_command + "--trials 7 && " + run_command +
                  "--trials 1024 && rm a/scenario.toml && " + run_command),
            0)
      << file("err");
}

TEST_F(Program, KeepsASweepThatStoppedBetweenExperiments) {
  ASSERT_EQ(shell(sweep_command + "--vary seed=1,2,3 && " + sweep_command + "--vary seed=4,5,6"), 0)
      << file("err");
  ASSERT_EQ(shell(killed(sweep_command + "--vary trials=70,100000000000 --checkpoint-every 1000",
                         "test ! -f a/experiments/2/checkpoint.bin")),
            137);
  EXPECT_EQ(shell(sweep_command + "--vary trials=70,80"), 2);
  EXPECT_THAT(file("err"), HasSubstr("unfinished sweep"));
  EXPECT_EQ(shell(sweep_command + "--vary trials=70,80 --resume"), 0) << file("err");
}

TEST_F(Program, KeepsAnUnfinishedExperimentThatASmallerSweepLeavesOut) {
  ASSERT_EQ(shell(killed(sweep_command + "--vary trials=70,100000000000 --checkpoint-every 0",
                         "test -f a/experiments/1/checkpoint.bin")),
            137);
  EXPECT_EQ(shell(sweep_command + "--vary trials=70 --resume"), 2);
  EXPECT_TRUE(exists(scratch.path / "a/experiments/1/checkpoint.bin"));
}

TEST_F(Program, RefusesAFolderThatIsInUse) {
  const std::string others = run_command + "--resume; echo $?; " + sweep_command +
                             "--vary seed=1,2; echo $?; $K reproduce --out a; echo $?; "
                             "$K bench --out a; echo $?";
  ASSERT_EQ(shell(killed(run_command + endless, "test -f a/checkpoint.bin", others)), 137);
  EXPECT_EQ(file("out"), "2\n2\n2\n2\n");
  EXPECT_THAT(file("err"), HasSubstr("Another run is writing"));
  EXPECT_EQ(shell(run_command + "--discard-checkpoint && ! ls -A a | grep '^[.]'"), 0)
      << file("out");
}

TEST_F(Program, KeepsTheTrialsWhenTheirResultsCannotBeWritten) {
  ASSERT_EQ(shell("mkdir a && touch a/trials && " + run_command + "--trials 200 --save-trials 1"),
            1);
  EXPECT_THAT(file("err"), HasSubstr("--resume"));
  EXPECT_EQ(shell(run_command + "--trials 200"), 2);
  EXPECT_EQ(shell(run_command + "--trials 100 --resume"), 2);
  EXPECT_THAT(file("err"), HasSubstr("already holds 192 trials"));
  EXPECT_EQ(shell(run_command + "--trials 200 --resume && test -s a/stats.csv"), 0) << file("err");
}

TEST_F(Program, ResumesWithoutTheListOfFiles) {
  const std::string full = "$K run young-chellappa-3pt --set frames=4 --save-trials 1 --out ";
  ASSERT_EQ(shell(full + "first --trials 70 && " + full + "whole --trials 140"), 0);
  for (const char* damage : {"rm", "truncate -s 120", "echo rubbish >"}) {
    ASSERT_EQ(shell(fmt::format("rm -rf a; cp -r first a; {} a/kalmark-files.txt; "
                                "{}a --trials 140 --resume",
                                damage, full)),
              0)
        << damage << file("err");
    expect_same("a/stats.csv", "whole/stats.csv");
    expect_same("a/set-aside-1/stats.csv", "first/stats.csv");
  }
  EXPECT_EQ(shell("rm -r a; " + sweep_command + "--vary seed=1,2 && rm a/kalmark-files.txt && " +
                  sweep_command + "--vary seed=1,2 --trials 99 --resume"),
            0)
      << file("err");
}

TEST_F(Program, LeavesTheUsersFilesWithoutTheListOfFiles) {
  for (const char* edit : {"echo mine >a/stats.csv", "echo '# mine' >>a/scenario.toml",
                           "sed -i 's/^trials = .*/trials = 5/' a/scenario.toml"}) {
    ASSERT_EQ(shell(fmt::format("rm -rf a b; {} && rm a/kalmark-files.txt && {} && cp -r a b",
                                run_command, edit)),
              0);
    EXPECT_EQ(shell(run_command + "--resume"), 2) << edit;
    EXPECT_EQ(shell("diff -r a b"), 0) << file("out");
  }
}

}  // namespace
}  // namespace kalmark::detail::as_run
