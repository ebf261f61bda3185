// SPDX-License-Identifier: MIT
/* kdict: the command. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "commands.h"
#include "output.h"
#include "report.h"

/* A closed stream must go on failing, and not be taken for a table or a file. */
static void reserve_standard_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/", O_PATH | O_CLOEXEC) < 0)
			die("cannot reserve descriptor %d: %m", fd);
}

int main(int argc, char **argv)
{
	int status = EXIT_DONE;
	struct args args;

	reserve_standard_streams();
	args_parse(&args, argc, argv);
	if (args.option[OPT_HELP]) {
		command_help(args.command);
	} else if (args.option[OPT_VERSION]) {
		puts("kdict " KDICT_VERSION);
	} else if (!args.command) {
		die("no command given; 'kdict --help' lists them");
	} else {
		args_check(&args);
		status = args.command->run(&args);
	}
	output_finish();
	return status;
}
