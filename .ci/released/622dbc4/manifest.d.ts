// Generated when this release was frozen. Do not edit.

import type * as Errors from "effect-mongo-repo/types/Errors"
export type In_Errors = [
  Errors.Conflict,
  typeof Errors.Conflict,
  Errors.DatabaseError,
  typeof Errors.DatabaseError,
  Errors.Issue,
  Errors.NotFound,
  typeof Errors.NotFound,
  Errors.RepositoryError,
  Errors.Validation,
  typeof Errors.Validation
]

import type * as database_Mongo from "effect-mongo-repo/types/database/Mongo"
export type In_database_Mongo = [
  database_Mongo.Mongo,
  typeof database_Mongo.Mongo,
  database_Mongo.Options
]

import type * as database_Transaction from "effect-mongo-repo/types/database/Transaction"
export type In_database_Transaction = [
  database_Transaction.Options,
  database_Transaction.Transaction,
  typeof database_Transaction.Transaction,
  database_Transaction.UnitOfWork<never>
]

import type * as embedded_Embedded from "effect-mongo-repo/types/embedded/Embedded"
export type In_embedded_Embedded = [
  embedded_Embedded.Options
]

import type * as migration_Discovery from "effect-mongo-repo/types/migration/Discovery"
export type In_migration_Discovery = [
  migration_Discovery.Discovered,
  migration_Discovery.Options,
  migration_Discovery.Result
]

import type * as migration_Migration from "effect-mongo-repo/types/migration/Migration"
export type In_migration_Migration = [
  migration_Migration.Backfill,
  migration_Migration.BackfillOptions,
  migration_Migration.Check,
  migration_Migration.CheckOptions,
  migration_Migration.Drift,
  migration_Migration.DriftOptions,
  migration_Migration.Duplicates,
  typeof migration_Migration.Duplicates,
  migration_Migration.Failure,
  migration_Migration.Finding,
  migration_Migration.Plan,
  migration_Migration.PlanOptions,
  migration_Migration.Progress,
  migration_Migration.Reporting,
  migration_Migration.Step
]

import type * as migration_discovery_scalars from "effect-mongo-repo/types/migration/discovery/scalars"
export type In_migration_discovery_scalars = [
  migration_discovery_scalars.LegacyLayout
]

import type * as migration_reports from "effect-mongo-repo/types/migration/reports"
export type In_migration_reports = [
  migration_reports.Backfill,
  migration_reports.BackfillOptions,
  migration_reports.Check,
  migration_reports.CheckOptions,
  migration_reports.Drift,
  migration_reports.DriftOptions,
  migration_reports.Failure,
  migration_reports.Finding,
  migration_reports.Progress,
  migration_reports.Reporting
]

import type * as migration_steps from "effect-mongo-repo/types/migration/steps"
export type In_migration_steps = [
  migration_steps.Duplicates,
  typeof migration_steps.Duplicates,
  migration_steps.Plan,
  migration_steps.PlanOptions,
  migration_steps.Step
]

import type * as model_Bson from "effect-mongo-repo/types/model/Bson"
export type In_model_Bson = [
  typeof model_Bson
]

import type * as model_Model from "effect-mongo-repo/types/model/Model"
export type In_model_Model = [
  model_Model.Data<never>,
  model_Model.Id<never>,
  model_Model.Index,
  model_Model.Index<never>,
  model_Model.Input<never>,
  model_Model.Marked<never, never>,
  model_Model.Marked<never, never, never>,
  model_Model.Model,
  model_Model.Model<never>,
  model_Model.Options,
  model_Model.Options<never>,
  model_Model.Path<never>,
  model_Model.Upgrade,
  model_Model.Value<never>
]

import type * as model_definition from "effect-mongo-repo/types/model/definition"
export type In_model_definition = [
  typeof model_definition.LayoutKey,
  model_definition.Model,
  model_definition.Model<never>,
  model_definition.Options,
  model_definition.Options<never>,
  model_definition.Upgrade
]

import type * as model_forms from "effect-mongo-repo/types/model/forms"
export type In_model_forms = [
  model_forms.UuidLayout
]

import type * as model_indexTypes from "effect-mongo-repo/types/model/indexTypes"
export type In_model_indexTypes = [
  model_indexTypes.Index,
  model_indexTypes.Index<never>
]

import type * as model_marks from "effect-mongo-repo/types/model/marks"
export type In_model_marks = [
  model_marks.Marked<never, never>,
  model_marks.Marked<never, never, never>,
  model_marks.PairLayout
]

import type * as model_numberForms from "effect-mongo-repo/types/model/numberForms"
export type In_model_numberForms = [
  model_numberForms.Notation
]

import type * as model_types from "effect-mongo-repo/types/model/types"
export type In_model_types = [
  model_types.At<never, never>,
  model_types.At<never, never, never>,
  model_types.Child<never, never, never>,
  model_types.ElementOf<never>,
  model_types.Entry<never>,
  model_types.FieldsOf<never>,
  model_types.Given<never, never>,
  model_types.Given<never, never, never>,
  model_types.Has<never, never>,
  model_types.KeysMarked<never, never>,
  model_types.Leaf,
  model_types.MarkOf<never>,
  model_types.PathOf<never>,
  model_types.Plain<never>,
  model_types.Simplify<never>,
  model_types.TypeOf<never>,
  model_types.Variants<never>
]

import type * as query_Pipeline from "effect-mongo-repo/types/query/Pipeline"
export type In_query_Pipeline = [
  query_Pipeline.Pipeline<never>,
  query_Pipeline.Pipeline<never, never, never, never>,
  query_Pipeline.Row<never>,
  query_Pipeline.Runnable<never, never>,
  query_Pipeline.Runnable<never, never, never, never>
]

import type * as query_Update from "effect-mongo-repo/types/query/Update"
export type In_query_Update = [
  query_Update.Change,
  query_Update.Change<never, never>,
  query_Update.Patch<never>
]

import type * as query_Where from "effect-mongo-repo/types/query/Where"
export type In_query_Where = [
  query_Where.Condition,
  query_Where.Condition<never, never>,
  query_Where.Filter<never>,
  query_Where.Group,
  query_Where.Group<never>,
  query_Where.Position
]

import type * as query_changeEvents from "effect-mongo-repo/types/query/changeEvents"
export type In_query_changeEvents = [
  query_changeEvents.ChangeTag
]

import type * as query_filter_filterTypes from "effect-mongo-repo/types/query/filter/filterTypes"
export type In_query_filter_filterTypes = [
  query_filter_filterTypes.Bound<never>,
  query_filter_filterTypes.CheckedElement<never, never>,
  query_filter_filterTypes.CheckedFilter<never, never>,
  query_filter_filterTypes.Filter<never>,
  query_filter_filterTypes.FilterArgument<never, never>,
  query_filter_filterTypes.FilterHint<never>,
  query_filter_filterTypes.FilterOption<never, never>,
  query_filter_filterTypes.Test<never>,
  query_filter_filterTypes.UnknownPath<never>,
  query_filter_filterTypes.Unwrapped<never>,
  query_filter_filterTypes.ValueOf<never>
]

import type * as query_operators from "effect-mongo-repo/types/query/operators"
export type In_query_operators = [
  query_operators.Change,
  query_operators.Change<never, never>,
  typeof query_operators.ChangeKey,
  query_operators.Condition,
  query_operators.Condition<never, never>,
  typeof query_operators.ConditionKey,
  query_operators.Group,
  query_operators.Group<never>
]

import type * as query_patch_patchTypes from "effect-mongo-repo/types/query/patch/patchTypes"
export type In_query_patch_patchTypes = [
  query_patch_patchTypes.CheckedPatch<never, never>,
  query_patch_patchTypes.Patch<never>,
  query_patch_patchTypes.PatchArgument<never, never>
]

import type * as query_pipeline_rowTypes from "effect-mongo-repo/types/query/pipeline/rowTypes"
export type In_query_pipeline_rowTypes = [
  query_pipeline_rowTypes.Accumulator,
  query_pipeline_rowTypes.Accumulator<never>,
  query_pipeline_rowTypes.Accumulators<never>,
  query_pipeline_rowTypes.Expression,
  query_pipeline_rowTypes.Expression<never>,
  query_pipeline_rowTypes.Expressions<never>,
  query_pipeline_rowTypes.Extended<never, never>,
  query_pipeline_rowTypes.Extended<never, never, never>,
  query_pipeline_rowTypes.FieldName<never>,
  query_pipeline_rowTypes.FieldName<never, never>,
  query_pipeline_rowTypes.GroupBy<never>,
  query_pipeline_rowTypes.KeyOf<never, never>,
  query_pipeline_rowTypes.Like<never, never>,
  query_pipeline_rowTypes.ListOf<never>,
  query_pipeline_rowTypes.NeverAbsent<never>,
  query_pipeline_rowTypes.NewFields,
  query_pipeline_rowTypes.OrNull<never>,
  query_pipeline_rowTypes.Reached<never, never>,
  query_pipeline_rowTypes.Results<never>,
  query_pipeline_rowTypes.Shape<never>,
  query_pipeline_rowTypes.Single<never, never>,
  query_pipeline_rowTypes.Unwindable<never, never>,
  query_pipeline_rowTypes.Unwound<never, never, never>,
  query_pipeline_rowTypes.Unwound<never, never, never, never>
]

import type * as query_pipeline_stages from "effect-mongo-repo/types/query/pipeline/stages"
export type In_query_pipeline_stages = [
  query_pipeline_stages.Recorded,
  query_pipeline_stages.Stage,
  typeof query_pipeline_stages.StagesKey,
  query_pipeline_stages.Term,
  query_pipeline_stages.Term<never>,
  typeof query_pipeline_stages.TermKey
]

import type * as query_selectTypes from "effect-mongo-repo/types/query/selectTypes"
export type In_query_selectTypes = [
  query_selectTypes.Select<never>,
  query_selectTypes.Selected<never, never>
]

import type * as query_sort from "effect-mongo-repo/types/query/sort"
export type In_query_sort = [
  query_sort.Sort<never>
]

import type * as repository_Hooks from "effect-mongo-repo/types/repository/Hooks"
export type In_repository_Hooks = [
  repository_Hooks.Hooks<never>,
  repository_Hooks.Hooks<never, never>
]

import type * as repository_Middleware from "effect-mongo-repo/types/repository/Middleware"
export type In_repository_Middleware = [
  repository_Middleware.Declared,
  repository_Middleware.Middleware,
  repository_Middleware.Middleware<never, never>,
  repository_Middleware.Operation,
  repository_Middleware.ServiceClass<never, never, never, never>
]

import type * as repository_Policies from "effect-mongo-repo/types/repository/Policies"
export type In_repository_Policies = [
  repository_Policies.AuditEntry
]

import type * as repository_Populate from "effect-mongo-repo/types/repository/Populate"
export type In_repository_Populate = [
  repository_Populate.Populated<never, never>,
  repository_Populate.Ref,
  repository_Populate.Ref<never, never>,
  repository_Populate.Reverse,
  repository_Populate.Reverse<never, never, never>
]

import type * as repository_Repository from "effect-mongo-repo/types/repository/Repository"
export type In_repository_Repository = [
  repository_Repository.BulkWrite<never>,
  repository_Repository.Change<never>,
  repository_Repository.Crud<never>,
  repository_Repository.Crud<never, never, never>,
  repository_Repository.Explanation,
  repository_Repository.Outcome<never>,
  repository_Repository.Page<never>,
  repository_Repository.Repository<never>,
  repository_Repository.Repository<never, never, never>,
  repository_Repository.ServiceClass<never, never, never, never, never, never>,
  repository_Repository.Settings
]

import type * as repository_Spec from "effect-mongo-repo/types/repository/Spec"
export type In_repository_Spec = [
  repository_Spec.Spec<never>,
  repository_Spec.Spec<never, never>
]

import type * as repository_Tenancy from "effect-mongo-repo/types/repository/Tenancy"
export type In_repository_Tenancy = [
  typeof repository_Tenancy
]

import type * as repository_api from "effect-mongo-repo/types/repository/api"
export type In_repository_api = [
  repository_api.BulkWrite<never>,
  repository_api.Narrowing<never, never, never>,
  repository_api.Reads<never, never, never>,
  repository_api.Reads<never, never, never, never>,
  repository_api.Repository<never>,
  repository_api.Repository<never, never, never>,
  repository_api.SoftDelete<never, never, never>,
  repository_api.Writes<never, never, never>,
  repository_api.Writes<never, never, never, never>
]

import type * as repository_crud from "effect-mongo-repo/types/repository/crud"
export type In_repository_crud = [
  repository_crud.Crud<never>,
  repository_crud.Crud<never, never, never>,
  repository_crud.CrudFilter<never>,
  repository_crud.VisiblePath<never>,
  repository_crud.VisiblePath<never, never>
]

import type * as repository_operation from "effect-mongo-repo/types/repository/operation"
export type In_repository_operation = [
  repository_operation.Explanation,
  repository_operation.Fields,
  repository_operation.HookSet<never, never>,
  repository_operation.HookSet<never, never, never>,
  repository_operation.Middleware,
  repository_operation.Middleware<never, never>,
  repository_operation.Operation,
  repository_operation.ReadName,
  repository_operation.WriteName
]

import type * as repository_reads_aggregate from "effect-mongo-repo/types/repository/reads/aggregate"
export type In_repository_reads_aggregate = [
  repository_reads_aggregate.AggregateOptions<never>,
  repository_reads_aggregate.Aggregating<never, never, never>
]

import type * as repository_reads_options from "effect-mongo-repo/types/repository/reads/options"
export type In_repository_reads_options = [
  repository_reads_options.FindOneOptions<never>,
  repository_reads_options.FindOneOptions<never, never>,
  repository_reads_options.FindOptions<never>,
  repository_reads_options.FindOptions<never, never>,
  repository_reads_options.PageOptions<never>,
  repository_reads_options.PageOptions<never, never>,
  repository_reads_options.QueryOptions<never>
]

import type * as repository_reads_pages from "effect-mongo-repo/types/repository/reads/pages"
export type In_repository_reads_pages = [
  repository_reads_pages.Page<never>
]

import type * as repository_reads_rows from "effect-mongo-repo/types/repository/reads/rows"
export type In_repository_reads_rows = [
  repository_reads_rows.OnUnreadable
]

import type * as repository_reads_watch from "effect-mongo-repo/types/repository/reads/watch"
export type In_repository_reads_watch = [
  repository_reads_watch.Change<never>,
  repository_reads_watch.WatchOptions,
  repository_reads_watch.WatchOptions<never>,
  repository_reads_watch.Watching<never, never, never>
]

import type * as repository_relations_relationTypes from "effect-mongo-repo/types/repository/relations/relationTypes"
export type In_repository_relations_relationTypes = [
  repository_relations_relationTypes.ErrorOf<never>,
  repository_relations_relationTypes.IsRef<never>,
  repository_relations_relationTypes.Populated<never, never>,
  repository_relations_relationTypes.Ref,
  repository_relations_relationTypes.Ref<never, never>,
  typeof repository_relations_relationTypes.RelationKey,
  repository_relations_relationTypes.Relations,
  repository_relations_relationTypes.RelationsArgument<never, never>,
  repository_relations_relationTypes.Reverse,
  repository_relations_relationTypes.Reverse<never, never, never>,
  repository_relations_relationTypes.SchemaOf<never>,
  repository_relations_relationTypes.ServicesOf<never>,
  repository_relations_relationTypes.Target
]

import type * as repository_relations_specTypes from "effect-mongo-repo/types/repository/relations/specTypes"
export type In_repository_relations_specTypes = [
  repository_relations_specTypes.AnySpec,
  repository_relations_specTypes.AnySpec<never, never>,
  repository_relations_specTypes.ErrorFor<never>,
  repository_relations_specTypes.QueryArgument<never, never>,
  repository_relations_specTypes.RowFor<never, never>,
  repository_relations_specTypes.ServicesFor<never>,
  repository_relations_specTypes.Spec<never>,
  repository_relations_specTypes.Spec<never, never>,
  typeof repository_relations_specTypes.SpecKey
]

import type * as repository_settings from "effect-mongo-repo/types/repository/settings"
export type In_repository_settings = [
  repository_settings.Settings
]

import type * as repository_visibility from "effect-mongo-repo/types/repository/visibility"
export type In_repository_visibility = [
  repository_visibility.IsVisiblePath<never, never>,
  repository_visibility.Visible<never>,
  repository_visibility.VisibleInput<never>
]

import type * as repository_writes_bulk from "effect-mongo-repo/types/repository/writes/bulk"
export type In_repository_writes_bulk = [
  repository_writes_bulk.Outcome<never>
]

import type * as rest_Remote from "effect-mongo-repo/types/rest/Remote"
export type In_rest_Remote = [
  typeof rest_Remote
]

import type * as rest_Rest from "effect-mongo-repo/types/rest/Rest"
export type In_rest_Rest = [
  rest_Rest.Endpoints<never, never, never>,
  rest_Rest.Operation,
  rest_Rest.Options<never, never, never, never>,
  rest_Rest.Part<never, never>,
  rest_Rest.Query<never, never>
]

import type * as rest_resource from "effect-mongo-repo/types/rest/resource"
export type In_rest_resource = [
  rest_resource.Operation
]

import type * as rest_types from "effect-mongo-repo/types/rest/types"
export type In_rest_types = [
  rest_types.Endpoints<never, never, never>,
  rest_types.Handlers<never>,
  rest_types.ModelOf<never>,
  rest_types.Needs<never, never, never, never>,
  rest_types.Part<never, never>,
  rest_types.Query<never, never>
]

import type * as testing_Contract from "effect-mongo-repo/types/testing/Contract"
export type In_testing_Contract = [
  testing_Contract.Case
]

import type * as testing_Factory from "effect-mongo-repo/types/testing/Factory"
export type In_testing_Factory = [
  testing_Factory.Factory<never>,
  testing_Factory.Options<never>,
  testing_Factory.Overrides<never>
]

import type * as testing_TestDatabase from "effect-mongo-repo/types/testing/TestDatabase"
export type In_testing_TestDatabase = [
  testing_TestDatabase.Server,
  typeof testing_TestDatabase.Server
]
