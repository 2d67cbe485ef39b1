//! PowerShell.

use std::ffi::OsString;
use std::fmt::Write;

pub fn assignment(name: &str, value: &str) -> String {
    if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        return format!("$env:{name} = {}", string(value));
    }
    format!("[Environment]::SetEnvironmentVariable({}, {})", string(name), string(value))
}

pub fn command_line(words: &[OsString]) -> String {
    let (variables, words) = super::split_variables(words);
    let mut line: String =
        variables.into_iter().map(|(name, value)| assignment(name, value) + "; ").collect();
    let words: Vec<_> = words.iter().map(|word| argument(&word.to_string_lossy())).collect();
    // A string at the start would only be printed.
    if words.first().is_some_and(|program| program.starts_with(['\'', '"'])) {
        line += "& ";
    }
    line + &words.join(" ")
}

fn argument(word: &str) -> String {
    // What looks like a parameter is split at a dot or a colon.
    let marks = if word.starts_with('-') { "-_" } else { r"-_./\:=" };
    let is_plain = word.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c));
    if is_plain && !word.is_empty() { word.to_owned() } else { string(word) }
}

/// One line of ASCII, since PowerShell reads a program's output in the console's code page, and
/// takes curly quotation marks for straight ones.
fn string(text: &str) -> String {
    if text.chars().all(|c| matches!(c, ' '..='~')) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let mut quoted = String::from('"');
    for unit in text.encode_utf16() {
        match u8::try_from(unit).map(char::from) {
            Ok(special @ ('"' | '$' | '`')) => quoted.extend(['`', special]),
            Ok(plain @ ' '..='~') => quoted.push(plain),
            _ => _ = write!(quoted, "$([char]{unit:#x})"),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_stay_text() {
        assert_eq!(assignment("A", r"C:\it's $x"), r"$env:A = 'C:\it''s $x'");
        assert_eq!(assignment("A", "’$x\n\""), r#"$env:A = "$([char]0x2019)`$x$([char]0xa)`"""#);
        assert_eq!(assignment("A(86)", "1"), "[Environment]::SetEnvironmentVariable('A(86)', '1')");
    }

    #[test]
    fn a_command_sets_its_variables_and_quotes_what_powershell_would_split() {
        let line = |text: &str| command_line(&Vec::from_iter(text.split('|').map(OsString::from)));
        assert_eq!(
            line(r"env|A=1|C:\My Tools\softswap.exe|run|a@1,b|x;y|--|.\app|-o.txt|"),
            r"$env:A = '1'; & 'C:\My Tools\softswap.exe' run 'a@1,b' 'x;y' -- .\app '-o.txt' ''"
        );
        assert_eq!(line("softswap|--|env|A=1|app"), "softswap -- env A=1 app");
    }
}
