//! Each request, from its parameters to a feature and back to its result.

use std::collections::{BTreeMap, BTreeSet};

use lsp_types::error_codes::REQUEST_FAILED;
use lsp_types::{self as lsp, Position, TextDocumentPositionParams, TextEdit, Uri};
use serde_json::{Value, json};
use similar::{DiffTag, TextDiff};

use super::documents::{offset, path, position, range};
use super::transport::{INVALID_PARAMS, METHOD_NOT_FOUND, Refusal};
use super::vocabulary::{self, markdown, names};
use super::{Server, parse};
use crate::front::index::{Kind, Place, Role};
use crate::ide::features::outline::{self, Declaration};
use crate::ide::features::references::{self, Reference};
use crate::ide::features::{View, colours, completion, hierarchy, hints, hover, rename};
use crate::ide::file::{File, Location};

type Answer = Result<Value, Refusal>;

fn failure(why: String) -> Refusal {
    Refusal(REQUEST_FAILED, why)
}

impl Server {
    pub(super) fn answer(&self, method: &str, params: Value) -> Answer {
        let at =
            |feature: &dyn Fn(&View, usize) -> Answer| self.at(parse(params.clone())?, feature);
        match method.strip_prefix("textDocument/").unwrap_or(method) {
            "shutdown" => Ok(Value::Null),
            "definition" => {
                at(&|view, offset| Ok(self.locations(&references::definitions(view, offset))))
            }
            "implementation" => {
                at(&|view, offset| Ok(self.references(view, offset, &|role| role == Role::Derives)))
            }
            "references" => {
                let with_declaration = params["context"]["includeDeclaration"] != false;
                at(&|view, offset| {
                    Ok(self
                        .references(view, offset, &|it| with_declaration || it != Role::Declares))
                })
            }
            "documentHighlight" => at(&|view, offset| {
                Ok(references::highlights(view, offset).iter().map(highlight).collect())
            }),
            "prepareRename" => at(&|view, offset| {
                rename::prepare(view, offset)
                    .map(|word| json!(range(&word.file, &word.range)))
                    .map_err(failure)
            }),
            "rename" => {
                let lsp::RenameParams { new_name, .. } = parse(params.clone())?;
                at(&|view, offset| {
                    let words = rename::rename(view, offset, &new_name).map_err(failure)?;
                    Ok(self.workspace_edit(&words, &new_name))
                })
            }
            "hover" => at(&|view, offset| {
                let shown = |(word, text)| {
                    json!({
                        "contents": markdown(text),
                        "range": range(&view.file, &word),
                    })
                };
                Ok(hover::hover(view, offset).map(shown).unwrap_or_default())
            }),
            "completion" => at(&|view, offset| Ok(completions(view, offset))),
            "signatureHelp" => at(&|view, offset| {
                Ok(hints::signature(view, offset).map(signature).unwrap_or_default())
            }),
            "prepareCallHierarchy" => at(&|view, offset| {
                Ok(hierarchy::prepare(view, offset).iter().map(|it| self.node(view, it)).collect())
            }),
            "callHierarchy/incomingCalls" => self.calls(parse(params)?, true),
            "callHierarchy/outgoingCalls" => self.calls(parse(params)?, false),
            "inlayHint" => self.inlay_hints(parse(params)?),
            "codeAction" => Ok(self.code_actions(parse(params)?)),
            "semanticTokens/full" => self
                .view(&parse::<lsp::SemanticTokensParams>(params)?.text_document.uri)
                .map(|it| tokens(&it)),
            "documentSymbol" => self
                .view(&parse::<lsp::DocumentSymbolParams>(params)?.text_document.uri)
                .map(|it| self.outline(&it)),
            "workspace/symbol" => {
                let lsp::WorkspaceSymbolParams { query, .. } = parse(params)?;
                let found =
                    outline::search(self.workspace.programs(), self.workspace.projects(), &query);
                Ok(found.iter().flat_map(|it| self.flat_symbols(it, None)).collect())
            }
            "formatting" => {
                self.formatting(&parse::<lsp::DocumentFormattingParams>(params)?.text_document.uri)
            }
            _ => Err(Refusal(METHOD_NOT_FOUND, format!("dlc has no method `{method}`"))),
        }
    }

    fn view(&self, uri: &Uri) -> Result<View<'_>, Refusal> {
        self.workspace
            .view(&path(uri))
            .ok_or_else(|| failure(format!("cannot read {}", uri.as_str())))
    }

    fn at(
        &self,
        place: TextDocumentPositionParams,
        feature: &dyn Fn(&View, usize) -> Answer,
    ) -> Answer {
        let view = self.view(&place.text_document.uri)?;
        feature(&view, offset(&view.file, place.position))
    }

    fn locations<'a>(&self, locations: impl IntoIterator<Item = &'a Location>) -> Value {
        json!(Vec::from_iter(locations.into_iter().filter_map(|it| self.documents.location(it))))
    }

    fn references(&self, view: &View, offset: usize, is_wanted: &dyn Fn(Role) -> bool) -> Value {
        self.locations(
            references::references(view, offset)
                .iter()
                .filter(|it| is_wanted(it.role))
                .map(|it| &it.location),
        )
    }

    fn workspace_edit(&self, places: &[Location], text: &str) -> Value {
        let mut changes: BTreeMap<String, Vec<TextEdit>> = BTreeMap::new();
        for lsp::Location { uri, range } in
            places.iter().filter_map(|it| self.documents.location(it))
        {
            changes
                .entry(uri.as_str().to_owned())
                .or_default()
                .push(TextEdit::new(range, text.to_owned()));
        }
        json!({"changes": changes})
    }

    fn node(&self, view: &View, node: &hierarchy::Node) -> Value {
        let (symbol, file) =
            (view.program.symbol(node.relation), &view.program.files[node.extent.file]);
        json!({
            "name": symbol.name,
            "kind": names(symbol.kind).0,
            "detail": symbol.heading,
            "uri": self.documents.uri(&file.path),
            "range": range(file, &node.extent.range()),
            "selectionRange": range(file, &node.name.range()),
            "data": symbol.full_name,
        })
    }

    /// Calls in either direction have the same parameters.
    fn calls(&self, params: lsp::CallHierarchyIncomingCallsParams, are_incoming: bool) -> Answer {
        let (view, item) = (self.view(&params.item.uri)?, &params.item);
        let full_name = item.data.as_ref().and_then(Value::as_str).unwrap_or(&item.name);
        let relation = view.program.named(Kind::Relation, full_name);
        let relation = relation.ok_or_else(|| {
            Refusal(INVALID_PARAMS, format!("no relation is called `{full_name}`"))
        })?;
        let (end, calls) = if are_incoming {
            ("from", hierarchy::readers(&view, relation))
        } else {
            ("to", hierarchy::needs(&view, relation))
        };
        let ranges = |place: &Place| range(&view.program.files[place.file], &place.range());
        let call = |(node, atoms): &(_, BTreeSet<Place>)| {
            let atoms = Vec::from_iter(atoms.iter().map(ranges));
            json!({end: self.node(&view, node), "fromRanges": atoms})
        };
        Ok(calls.iter().map(call).collect())
    }

    fn inlay_hints(&self, params: lsp::InlayHintParams) -> Answer {
        let view = self.view(&params.text_document.uri)?;
        let shown = offset(&view.file, params.range.start)..offset(&view.file, params.range.end);
        let columns = hints::columns(&view, shown.clone()).into_iter().map(|(start, label)| {
            json!({
                "position": position(&view.file, start),
                "label": label,
                "kind": lsp::InlayHintKind::PARAMETER,
                "paddingRight": true,
            })
        });
        let costs = hints::costs(&view, shown).into_iter();
        let costs = costs.map(|(rule, label)| {
            json!({
                "position": position(&view.file, rule.end),
                "label": label,
                "paddingLeft": true,
            })
        });
        Ok(columns.chain(costs).collect())
    }

    fn code_actions(&self, params: lsp::CodeActionParams) -> Value {
        let (path, asked, mut actions) =
            (path(&params.text_document.uri), params.range, Vec::new());
        for problem in self.workspace.problems().iter().filter(|it| it.location.file.path == path) {
            let diagnostic = vocabulary::diagnostic(&self.documents, problem);
            let is_near = diagnostic.range.start.line <= asked.end.line
                && asked.start.line <= diagnostic.range.end.line;
            actions.extend(problem.fixes.iter().filter(|_| is_near).map(|fix| {
                let edit = self.workspace_edit(std::slice::from_ref(&fix.location), &fix.text);
                json!({
                    "title": fix.title,
                    "kind": lsp::CodeActionKind::QUICKFIX,
                    "diagnostics": [diagnostic],
                    "edit": edit,
                })
            }));
        }
        actions.into()
    }

    fn outline(&self, view: &View) -> Value {
        let declarations = outline::outline(view);
        match self.nests_symbols {
            true => declarations.iter().map(nested_symbol).collect(),
            false => declarations.iter().flat_map(|it| self.flat_symbols(it, None)).collect(),
        }
    }

    fn flat_symbols(&self, symbol: &Declaration, container: Option<&str>) -> Vec<Value> {
        let location = self.documents.location(&symbol.extent.file.at(symbol.selection.clone()));
        let mut own =
            json!({"name": symbol.name, "kind": names(symbol.kind).0, "location": location});
        container.inspect(|name| own["containerName"] = json!(name));
        [own]
            .into_iter()
            .chain(symbol.children.iter().flat_map(|it| self.flat_symbols(it, Some(&symbol.name))))
            .collect()
    }

    /// Only the lines that change are replaced, so that the editor's marks stay.
    fn formatting(&self, uri: &Uri) -> Answer {
        let view = self.view(uri)?;
        let old = self
            .documents
            .open
            .get(&view.file.path)
            .map_or(&view.file.text, |document| &document.text);
        let formatted = view.project.format(old.as_bytes(), None).map_err(failure)?;
        let (new, file) = (
            String::from_utf8_lossy(&formatted.bytes),
            File::new(view.file.path.clone(), old.clone()),
        );
        let lines =
            TextDiff::configure().timeout(crate::ide::LONGEST_DIFF).diff_lines(old.as_str(), &*new);
        let start = |line: usize| position(&file, offset(&file, Position::new(line as u32, 0)));
        let edits = lines.ops().iter().filter(|it| it.tag() != DiffTag::Equal).map(|change| {
            let replaced =
                lsp::Range::new(start(change.old_range().start), start(change.old_range().end));
            TextEdit::new(replaced, lines.new_slices()[change.new_range()].concat())
        });
        Ok(json!(Vec::from_iter(edits)))
    }
}

fn highlight(Reference { location, role, .. }: &Reference) -> Value {
    let kind = match role {
        Role::Derives => lsp::DocumentHighlightKind::WRITE,
        Role::Reads => lsp::DocumentHighlightKind::READ,
        Role::Declares | Role::Names => lsp::DocumentHighlightKind::TEXT,
    };
    json!({"range": range(&location.file, &location.range), "kind": kind})
}

fn completions(view: &View, offset: usize) -> Value {
    let completion::Completions { typed, choices } = completion::complete(view, offset);
    let typed = range(&view.file, &typed);
    let item = |(label, choice): (String, completion::Choice)| lsp::CompletionItem {
        kind: Some(choice.kind.map_or(lsp::CompletionItemKind::KEYWORD, |kind| names(kind).1)),
        detail: Some(choice.detail).filter(|detail| !detail.is_empty()),
        text_edit: Some(TextEdit::new(typed, label.clone()).into()),
        label,
        ..Default::default()
    };
    json!(Vec::from_iter(choices.into_iter().map(item)))
}

/// Names are ASCII, so a label's bytes are its units.
fn signature(
    hints::Signature { label, parameters, active, documentation }: hints::Signature,
) -> Value {
    let parameters =
        Vec::from_iter(parameters.iter().map(|part| json!({"label": [part.start, part.end]})));
    let signature =
        json!({"label": label, "parameters": parameters, "documentation": markdown(documentation)});
    json!({"signatures": [signature], "activeSignature": 0, "activeParameter": active})
}

fn nested_symbol(symbol: &Declaration) -> Value {
    let Location { file, range: extent } = &symbol.extent;
    json!({
        "name": symbol.name,
        "detail": symbol.detail,
        "kind": names(symbol.kind).0,
        "range": range(file, extent),
        "selectionRange": range(file, &symbol.selection),
        "children": Vec::from_iter(symbol.children.iter().map(nested_symbol)),
    })
}

/// Each is given by how far it is from the one before.
fn tokens(view: &View) -> Value {
    let mut last = Position::default();
    let encode = |(part, colour)| {
        let (lsp::Range { start, end }, (kind, modifiers)) =
            (range(&view.file, &part), vocabulary::token(colour));
        let before = std::mem::replace(&mut last, start);
        let column = start.character - if start.line == before.line { before.character } else { 0 };
        [start.line - before.line, column, end.character - start.character, kind, modifiers]
    };
    json!({"data": Vec::from_iter(colours::colours(view).into_iter().flat_map(encode))})
}
