//! `file:` URIs, in all the spellings that clients use.

use std::path::{Component, Path, PathBuf};

use gen_lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~').remove(b'+').remove(b'@');

pub fn path_of(uri: &Uri) -> Option<PathBuf> {
    let bytes = decode(&uri.0, cfg!(windows))?;
    #[cfg(unix)]
    let path = <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes);
    #[cfg(not(unix))]
    let path = String::from_utf8(bytes).ok()?;
    Some(path.into())
}

pub fn uri_of(path: &Path) -> Uri {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let is_plain = absolute.components().all(|part| part != Component::ParentDir);
    let path = if is_plain { absolute } else { crate::driver::Session::canonical(path) };
    Uri(encode(path.as_os_str().as_encoded_bytes(), cfg!(windows)))
}

fn decode(uri: &str, is_windows: bool) -> Option<Vec<u8>> {
    let (_, rest) = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/').unwrap_or(rest.len())),
        None => ("", rest),
    };
    let [host, path] = [host, path].map(|part| percent_decode_str(part).collect::<Vec<u8>>());
    let is_local = host.is_empty() || host.eq_ignore_ascii_case(b"localhost");
    if !is_windows {
        return (is_local && path.starts_with(b"/")).then_some(path);
    }
    let mut path = match (&host[..], &path[..]) {
        ([_, b':'], _) => [host, path].concat(),
        (_, [b'/', drive, b':' | b'|', rest @ ..]) if is_local => [&[*drive, b':'], rest].concat(),
        _ if is_local => path,
        _ => [b"//", &host[..], &path].concat(),
    };
    if let [drive, b':', ..] = &mut path[..] {
        drive.make_ascii_uppercase();
    }
    Some(path.into_iter().map(|byte| if byte == b'/' { b'\\' } else { byte }).collect())
}

fn encode(path: &[u8], is_windows: bool) -> String {
    if !is_windows {
        return format!("file://{}", percent_encode(path, ESCAPED));
    }
    let path = String::from_utf8_lossy(path).replace(r"\\?\UNC\", r"\\").replace(r"\\?\", "").replace('\\', "/");
    match (path.strip_prefix("//"), path.split_once(':')) {
        (None, Some((drive, rest))) => format!("file:///{drive}:{}", percent_encode(rest.as_bytes(), ESCAPED)),
        (shared, _) => format!("file://{}", percent_encode(shared.unwrap_or(&path).as_bytes(), ESCAPED)),
    }
}

#[cfg(test)]
mod tests {
    use super::{decode, encode};

    fn decoded(uri: &str, is_windows: bool) -> Option<String> {
        decode(uri, is_windows).map(|bytes| String::from_utf8(bytes).unwrap())
    }

    #[test]
    fn unix_uris_have_many_spellings() {
        for uri in ["file:///a%20b/é", "file:/a b/%C3%A9", "FILE://localhost/a%20b/%c3%a9"] {
            assert_eq!(decoded(uri, false).as_deref(), Some("/a b/é"));
        }
        assert_eq!(decoded("file:///localhost/a", false).as_deref(), Some("/localhost/a"));
        assert_eq!([decoded("git:/a", false), decoded("file://elsewhere/a", false)], [None, None]);
        assert_eq!(encode("/a b/é#".as_bytes(), false), "file:///a%20b/%C3%A9%23");
    }

    #[test]
    fn windows_uris_have_drives_and_shares() {
        for uri in ["file:///c%3A/a/b.orca", "file:///C:/a/b.orca", "file:/c:/a/b.orca", "file://C:/a/b.orca"] {
            assert_eq!(decoded(uri, true).as_deref(), Some(r"C:\a\b.orca"));
        }
        assert_eq!(decoded("file://host/share/a", true).as_deref(), Some(r"\\host\share\a"));
        assert_eq!(encode(br"\\?\C:\a b\c", true), "file:///C:/a%20b/c");
        assert_eq!(encode(br"\\?\UNC\host\share\a", true), "file://host/share/a");
    }
}
