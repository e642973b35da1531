mod file;
mod search;
