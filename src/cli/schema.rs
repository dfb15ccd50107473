//! `schema`: JSON Schemas of both TOML files, made from the declarations that read them.

use std::{any::TypeId, path::Path};

use clap::{Arg, ArgAction, ValueEnum};
use schemars::{Schema, generate::SchemaSettings, transform::RecursiveTransform};
use serde_json::{Map, Value, json};

use crate::{
    error::Result,
    pipeline::{
        Resources,
        commands::{self, is_reserved},
    },
    scenario,
    stage::keys::{flags_of, key_of},
    store::pending::write_atomically,
};

#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// The kind of file
    #[arg(value_name = "FILE")]
    input: Subject,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Subject {
    Scenario,
    Manifest,
}

impl Args {
    pub fn run(&self) -> Result<()> {
        write_atomically(Path::new("-"), self.input.schema().as_bytes())
    }
}

impl Subject {
    pub fn schema(self) -> String {
        let mut generator =
            SchemaSettings::draft07().with_transform(RecursiveTransform(for_toml)).into_generator();
        let schema = match self {
            Self::Scenario => generator.root_schema_for::<scenario::Keys>().to_value(),
            Self::Manifest => {
                let mut resources = generator.root_schema_for::<Resources>();
                let dialect = resources.remove("$schema");
                manifest(json!(dialect), resources.to_value())
            }
        };
        format!("{schema:#}\n")
    }
}

/// TOML has no null, and a file that is laid over another may leave out any key but a `name`.
fn for_toml(schema: &mut Schema) {
    let Some(keys) = schema.as_object_mut() else { return };
    if let Some(Value::Array(required)) = keys.get_mut("required") {
        required.retain(|key| key == "name");
    }
    if let Some(Value::Array(types)) = keys.get_mut("type") {
        types.retain(|name| name != "null");
    }
    if let Some(Value::Array(choices)) = keys.get_mut("anyOf") {
        choices.retain(|choice| choice["type"] != "null");
    }
    if let Some(Value::Object(defaults)) = keys.get_mut("default") {
        defaults.retain(|_, value| !value.is_null());
    }
    keys.retain(|key, value| {
        !value.is_null() && *value != json!([]) && !(key == "format" && value.is_string())
    });
}

fn one_or_many(description: &str) -> Value {
    json!({ "description": description, "type": ["string", "array"], "items": { "type": "string" } })
}

/// Any value may also be text with a `{variable}` in it.
fn with_variable() -> Value {
    json!({ "type": "string", "pattern": r"\{.+\}" })
}

fn key_schema(flag: &Arg, is_second_output: bool) -> Value {
    let variable = with_variable();
    let choices = flag.get_possible_values();
    let spellings = Vec::from_iter(choices.iter().flat_map(|choice| choice.get_name_and_aliases()));
    let parsed = flag.get_value_parser().type_id();
    let one = if is_second_output || !flag.get_action().takes_values() {
        json!({ "anyOf": [{ "type": "boolean" }, variable] })
    } else if [TypeId::of::<u64>(), TypeId::of::<usize>()].iter().any(|whole| parsed == *whole) {
        let number = json!({ "type": ["integer", "string"], "minimum": 0, "pattern": "^[0-9]" });
        json!({ "anyOf": [number, variable] })
    } else if spellings.is_empty() {
        json!({ "type": ["string", "number"] })
    } else {
        json!({ "anyOf": [{ "enum": spellings }, variable] })
    };
    let mut schema = match flag.get_action() {
        ArgAction::Append => json!({ "anyOf": [one, { "type": "array", "items": one }] }),
        _ => one,
    };
    schema["description"] = flag.get_help().map(ToString::to_string).into();
    schema
}

fn manifest(dialect: Value, resources: Value) -> Value {
    let foreach = one_or_many("Variables, for every combination of whose values a stage runs");
    let stages = Vec::from_iter(commands::all());
    let keys_by_command = stages.iter().map(|command| {
        let mut keys = Map::from_iter(
            ["command", "foreach", "resources"].map(|key| (key.into(), true.into())),
        );
        for flag in flags_of(command.flags).filter(|flag| !is_reserved(flag)) {
            let spellings = [
                Some(key_of(flag).into()),
                flag.get_long().map(Into::into),
                flag.get_short().map(Into::into),
            ];
            let schema = key_schema(flag, command.is_second_output(key_of(flag)));
            keys.extend(spellings.into_iter().flatten().map(|key: String| (key, schema.clone())));
        }
        let named = json!({ "command": { "const": command.entry.spec.name } });
        json!({
            "if": { "properties": named, "required": ["command"] },
            "then": { "properties": keys, "additionalProperties": false },
        })
    });
    let names = Vec::from_iter(stages.iter().map(|command| command.entry.spec.name));
    let command = json!({ "anyOf": [{ "enum": names }, with_variable()] });
    let pattern = json!({
        "type": "object",
        "properties": { "glob": { "type": "string" } },
        "required": ["glob"],
        "additionalProperties": false,
    });
    let variable = json!({
        "description": "One value, a list, a range such as \"1..50\", or { glob = \"nights/*.tdm\" }",
        "anyOf": [{ "type": ["string", "number", "boolean", "array"] }, pattern],
    });
    let stage = json!({
        "type": "object",
        "properties": { "command": command, "foreach": foreach, "resources": resources },
        "allOf": Vec::from_iter(keys_by_command),
    });
    let by_name = |each: Value| json!({ "type": "object", "additionalProperties": each });
    json!({
        "$schema": dialect,
        "title": "orbitpipe manifest",
        "type": "object",
        "additionalProperties": false,
        "properties": {
            "include": { "type": "array", "items": { "type": "string" } },
            "config": { "description": "For every stage that names none", "type": "string" },
            "set": one_or_many("Values that replace those of `config`, as KEY = VALUE"),
            "strict": { "description": "Whether any warning fails the run", "anyOf": [{ "type": "boolean" }, with_variable()] },
            "foreach": foreach,
            "resources": resources,
            "vars": by_name(variable),
            "targets": by_name(one_or_many("The stages that this name stands for")),
            "stages": by_name(stage),
        },
    })
}
