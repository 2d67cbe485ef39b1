//! `softswap profiles`: lists, prints and imports profiles.

use std::fmt::Write as _;
use std::fs::File;
use std::io::{ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use softswap_settings::names::one_line;
use softswap_settings::profile::import::{self, Choice, MAX_DUMP_BYTES};
use softswap_settings::profile::{self, ProfileFile};
use softswap_settings::text;

use crate::say::print;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// Print this profile, as `show` does
    #[arg(value_name = "NAME|FILE")]
    profile: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List the built-in profiles (the default)
    List,
    /// Print a profile as TOML, with all that it extends folded in
    Show {
        #[arg(value_name = "NAME|FILE")]
        profile: PathBuf,
    },
    /// Make a profile from the text of vulkaninfo, as pasted in a bug report, or a gpuinfo.org report
    Import(Import),
}

#[derive(clap::Args)]
struct Import {
    /// The text or the JSON; `-` or none reads standard input
    file: Option<PathBuf>,
    /// The GPU's number, or a part of its name [default: the first that is not software]
    #[arg(long, value_name = "ID|NAME")]
    gpu: Option<String>,
    /// The type of surface, such as xcb, wayland or win32 [default: the first]
    #[arg(long, value_name = "TYPE")]
    surface: Option<String>,
    /// The profile's name, as traces show it
    #[arg(long, default_value = "imported")]
    name: String,
    /// Write the profile to this new file, not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    match (args.action, args.profile) {
        (Some(Action::Import(import)), _) => import.run()?,
        (Some(Action::Show { profile }), _) | (None, Some(profile)) => {
            print(&load(&profile)?.to_toml())?;
        }
        (Some(Action::List), _) | (None, None) => print(&list()?)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn load(name: &Path) -> anyhow::Result<ProfileFile> {
    Ok(ProfileFile::load(name, Path::new(""))?)
}

fn list() -> anyhow::Result<String> {
    let mut table = String::new();
    for name in profile::built_in_names() {
        writeln!(table, "{name:16}{}", load(Path::new(name))?.description)?;
    }
    Ok(table)
}

impl Import {
    fn run(self) -> anyhow::Result<()> {
        let file = self.file.as_deref().filter(|&file| file != Path::new("-"));
        let source = file.map_or("standard input".into(), |file| one_line(&file.to_string_lossy()));
        let choice = Choice { gpu: self.gpu.as_deref(), surface: self.surface.as_deref() };
        let mut imported =
            read(file).and_then(|text| Ok(import::import(&text, choice)?)).context(source)?;
        imported.file.profile.name = one_line(&self.name);
        for notice in &imported.notices {
            say!("note: {notice}");
        }
        let toml = imported.file.to_toml();
        let Some(path) = self.output else { return print(&toml) };
        match File::create_new(&path).and_then(|mut file| file.write_all(toml.as_bytes())) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                bail!("{} exists already; remove it, or name another file", path.display())
            }
            written => written.with_context(|| format!("cannot write {}", path.display())),
        }
    }
}

fn read(file: Option<&Path>) -> anyhow::Result<String> {
    let Some(path) = file else {
        if std::io::stdin().is_terminal() {
            say!("paste the text of vulkaninfo, then press Ctrl-D");
        }
        return Ok(text::read(std::io::stdin(), MAX_DUMP_BYTES)?);
    };
    match File::open(path) {
        Ok(file) => Ok(text::read(file, MAX_DUMP_BYTES)?),
        Err(error) => bail!("cannot read it: {error}; check the path"),
    }
}
