asyncapi: 3.0.0
info:
  title: Stepchord
  version: 0.1.0
  description: >-
    Both sides of Stepchord's wire, with the default prefixes, as seen from Stepchord. Messages are
    CloudEvents on MQTT 5, shown in binary mode: headers are user properties. wire.md has
    the rules, and the other forms and spellings that are read. microdcs.md has what differs with
    STEPCHORD_DIALECT=microdcs.
defaultContentType: application/json

channels:
  calls:
    address: app/jobs/{station}/commands
    description: Calls, queries and configuration from the MES.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      orderCall: {$ref: '#/components/messages/orderCall'}
      idCall: {$ref: '#/components/messages/idCall'}
      queryByState: {$ref: '#/components/messages/queryByState'}
      describe: {$ref: '#/components/messages/describe'}
      release: {$ref: '#/components/messages/release'}
      workMasters: {$ref: '#/components/messages/workMasters'}
      resources: {$ref: '#/components/messages/resources'}
      materialClasses: {$ref: '#/components/messages/materialClasses'}
      materialDefinitions: {$ref: '#/components/messages/materialDefinitions'}
      jobAcceptance: {$ref: '#/components/messages/jobAcceptance'}
  answers:
    address: app/jobs/{station}/responses
    description: Answers to calls that name no Response Topic.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      answer: {$ref: '#/components/messages/answer'}
  status:
    address: app/jobs/{station}/events
    description: Each change of a job's state.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      status: {$ref: '#/components/messages/status'}
  order:
    address: app/jobs/{station}/order/{id}
    description: Retained until the job is gone, then deleted by an empty message.
    parameters:
      station: {$ref: '#/components/parameters/station'}
      id: {$ref: '#/components/parameters/id'}
    messages:
      order: {$ref: '#/components/messages/order'}
  result:
    address: app/jobs/{station}/result/{id}
    description: Retained from the job's end until Clear, then deleted by an empty message.
    parameters:
      station: {$ref: '#/components/parameters/station'}
      id: {$ref: '#/components/parameters/id'}
    messages:
      result: {$ref: '#/components/messages/result'}
  index:
    address: app/jobs/{station}/state-index
    description: Retained. Every job that is not gone.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      index: {$ref: '#/components/messages/index'}
  metadata:
    address: app/jobs/{station}/metadata
    description: Retained. What this Stepchord understands.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      metadata: {$ref: '#/components/messages/metadata'}
  commands:
    address: app/equipment/{station}/commands
    description: Commands to the equipment.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      command: {$ref: '#/components/messages/command'}
  replies:
    address: app/equipment/{station}/responses
    description: The equipment's replies.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      reply: {$ref: '#/components/messages/reply'}
  events:
    address: app/equipment/{station}/events
    description: The equipment's events, signals and holds.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      event: {$ref: '#/components/messages/event'}
      signal: {$ref: '#/components/messages/signal'}
      hold: {$ref: '#/components/messages/hold'}
      devices: {$ref: '#/components/messages/devices'}
  work:
    address: app/equipment/{station}/answers
    description: Answers to the events that name this as their Response Topic.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      work: {$ref: '#/components/messages/work'}
  heartbeat:
    address: app/equipment/{station}/heartbeat
    description: Each second, but only while Stepchord could act for the station.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      heartbeat: {$ref: '#/components/messages/heartbeat'}
  marker:
    address: app/equipment/{station}/marker
    description: What Stepchord sends to itself. Others should ignore it.
    parameters:
      station: {$ref: '#/components/parameters/station'}
    messages:
      marker: {$ref: '#/components/messages/marker'}

operations:
  receiveCalls:
    action: receive
    channel: {$ref: '#/channels/calls'}
    reply: {channel: {$ref: '#/channels/answers'}}
    bindings: {mqtt: {qos: 1, retain: false}}
  sendAnswers:
    action: send
    channel: {$ref: '#/channels/answers'}
    bindings: {mqtt: {qos: 1, retain: false}}
  sendStatus:
    action: send
    channel: {$ref: '#/channels/status'}
    bindings: {mqtt: {qos: 1, retain: false}}
  sendOrder:
    action: send
    channel: {$ref: '#/channels/order'}
    bindings: {mqtt: {qos: 1, retain: true}}
  sendResult:
    action: send
    channel: {$ref: '#/channels/result'}
    bindings: {mqtt: {qos: 1, retain: true}}
  sendIndex:
    action: send
    channel: {$ref: '#/channels/index'}
    bindings: {mqtt: {qos: 1, retain: true}}
  sendMetadata:
    action: send
    channel: {$ref: '#/channels/metadata'}
    bindings: {mqtt: {qos: 1, retain: true}}
  sendCommands:
    action: send
    channel: {$ref: '#/channels/commands'}
    reply: {channel: {$ref: '#/channels/replies'}}
    bindings: {mqtt: {qos: 1, retain: false}}
  receiveReplies:
    action: receive
    channel: {$ref: '#/channels/replies'}
    bindings: {mqtt: {qos: 1, retain: false}}
  receiveEvents:
    action: receive
    channel: {$ref: '#/channels/events'}
    bindings: {mqtt: {qos: 1, retain: false}}
  sendWork:
    action: send
    channel: {$ref: '#/channels/work'}
    bindings: {mqtt: {qos: 1, retain: false}}
  sendHeartbeat:
    action: send
    channel: {$ref: '#/channels/heartbeat'}
    bindings: {mqtt: {qos: 0, retain: false, messageExpiryInterval: 2}}
  sendMarker:
    action: send
    channel: {$ref: '#/channels/marker'}
    bindings: {mqtt: {qos: 1, retain: false}}

components:
  parameters:
    station:
      description: The station's name.
    id:
      description: "The job's id, with %, /, +, # and control characters percent-encoded."

  messages:
    orderCall:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Store.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.StoreAndStart.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Update.v2
      payload:
        type: object
        required: [JobOrder]
        properties:
          JobOrder: {$ref: '#/components/schemas/order'}
          Comment: {$ref: '#/components/schemas/comment'}
    idCall:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Start.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.RevokeStart.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Cancel.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Pause.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Resume.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Stop.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Abort.v2
              - org.opcfoundation.ISA95-JOBCONTROL_V2.Clear.v2
              - org.opcfoundation.Machinery.Jobs.RequestJobResponseByJobOrderID.v1
      payload:
        type: object
        required: [JobOrderID]
        properties:
          JobOrderID: {$ref: '#/components/schemas/id'}
          Comment: {$ref: '#/components/schemas/comment'}
    queryByState:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.Machinery.Jobs.RequestJobResponseByJobOrderState.v1
      payload:
        type: object
        required: [JobOrderState]
        properties:
          JobOrderState: {$ref: '#/components/schemas/state'}
    describe:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.describe.v1
      payload:
        type: object
        required: [WorkMasterID]
        properties:
          WorkMasterID: {$ref: '#/components/schemas/id'}
    release:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.release.v1
      payload: {}
    workMasters:
      headers:
        allOf: [{$ref: '#/components/schemas/configuring'}]
        properties:
          type:
            enum:
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.workmaster.v1
      payload:
        anyOf:
          - {$ref: '#/components/schemas/workMaster'}
          - {type: array, items: {$ref: '#/components/schemas/workMaster'}}
    resources:
      headers:
        allOf: [{$ref: '#/components/schemas/configuring'}]
        properties:
          type:
            enum:
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.equipment.v1
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.personnel.v1
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.physicalasset.v1
      payload:
        anyOf:
          - {$ref: '#/components/schemas/resource'}
          - {type: array, items: {$ref: '#/components/schemas/resource'}}
    materialClasses:
      headers:
        allOf: [{$ref: '#/components/schemas/configuring'}]
        properties:
          type:
            enum:
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.materialclass.v1
      payload:
        anyOf:
          - {$ref: '#/components/schemas/material'}
          - {type: array, items: {$ref: '#/components/schemas/material'}}
    materialDefinitions:
      headers:
        allOf: [{$ref: '#/components/schemas/configuring'}]
        properties:
          type:
            enum:
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.materialdefinition.v1
      payload:
        anyOf:
          - {$ref: '#/components/schemas/material'}
          - {type: array, items: {$ref: '#/components/schemas/material'}}
    jobAcceptance:
      headers:
        allOf: [{$ref: '#/components/schemas/configuring'}]
        properties:
          type:
            enum:
              - com.github.schamberger.ISA95-JOBCONTROL_V2.config.jobacceptance.v1
      payload:
        anyOf:
          - {$ref: '#/components/schemas/limits'}
          - {type: array, items: {$ref: '#/components/schemas/limits'}}
    answer:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
      payload:
        type: object
        required: [ReturnStatus]
        properties:
          ReturnStatus: {enum: [1, 2, 8, 16, 4294967296]}
          JobResponse: {$ref: '#/components/schemas/response'}
          JobResponses: {type: array, items: {$ref: '#/components/schemas/response'}}
          WorkMaster: {$ref: '#/components/schemas/description'}
          Warnings: {type: array, items: {type: string}}
          ErrorMessage: {type: string}
        additionalProperties: false
    status:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobOrderStatusEventType.v2
      payload:
        type: object
        required: [JobOrder, JobResponse, JobState]
        properties:
          JobOrder: {$ref: '#/components/schemas/order'}
          JobResponse: {$ref: '#/components/schemas/response'}
          JobState: {$ref: '#/components/schemas/state'}
        additionalProperties: false
    order:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobOrderDataType.v2
      payload: {$ref: '#/components/schemas/order'}
    result:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - org.opcfoundation.ISA95-JOBCONTROL_V2.ISA95JobResponseDataType.v2
      payload: {$ref: '#/components/schemas/response'}
    index:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.state-index.v1
      payload:
        type: object
        required: [seq, scope, published_at, jobs]
        properties:
          seq: {type: integer}
          scope: {type: string}
          published_at: {$ref: '#/components/schemas/time'}
          halted: {type: string, description: Why the station starts no job.}
          jobs: {type: array, items: {$ref: '#/components/schemas/listing'}}
        additionalProperties: false
    metadata:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.metadata.v1
      payload:
        type: object
        required: [version, types, recipe_formats]
        properties:
          version: {type: string}
          types: {type: array, items: {type: string}}
          recipe_formats: {type: array, items: {type: string}}
        additionalProperties: false
    command:
      description: Its type and data are those of its action. A repeat has the same id.
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        required: [joborderid, sfcstep, sfcaction, sfcpurpose, sfcstart]
      payload: {type: object}
    reply:
      description: It needs only the command's Correlation Data, or its id as causationid.
      headers: {type: object}
      payload: {}
    event:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
      payload: {}
    work:
      description: It has the type of the event that asked, and the parameters of the action that took it.
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        required: [joborderid, sfcstep, sfcaction]
      payload: {type: object}
    signal:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.signal.v1
      payload: {type: object}
    hold:
      description: It holds every job that has started at the station.
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.hold.v1
      payload:
        type: object
        properties:
          reason: {type: string}
          outputs_off: {type: boolean, default: true}
          off_seconds: {type: number, minimum: 0, default: 0}
    devices:
      description: A gateway's report of the links to its devices.
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.devices.v1
      payload:
        type: object
        required: [devices]
        properties:
          devices:
            type: array
            items:
              type: object
              required: [name]
              properties:
                name: {type: string}
                protocol: {type: string}
                fault: {type: string, description: Empty while the link is good.}
          unconfirmed: {type: array, items: {type: string}, description: The stops that are still being tried.}
          ended: {type: boolean, default: false}
    heartbeat:
      headers:
        allOf: [{$ref: '#/components/schemas/attributes'}]
        properties:
          type:
            enum:
              - stepchord.heartbeat.v1
      payload:
        type: object
        required: [plant, bridge]
        properties:
          plant: {type: string, description: A random name that the plant keeps in its Redis.}
          bridge: {type: string, description: The same for all bridges with the same topics and stations.}
          host: {type: string, description: The name of the machine that the bridge runs on.}
        additionalProperties: false
    marker:
      contentType: text/plain

  schemas:
    attributes:
      type: object
      required: [specversion, id, source, type]
      properties:
        specversion: {const: '1.0'}
        id: {$ref: '#/components/schemas/id'}
        source: {type: string}
        type: {type: string}
        subject: {type: string, description: The station.}
        time: {$ref: '#/components/schemas/time'}
        causationid: {type: string, description: The id of the message that this answers or follows from.}
        traceparent: {type: string}
        tracestate: {type: string}
        correlationid: {type: string}
        joborderid: {type: string}
        sfcstep: {type: string}
        sfcaction: {type: string}
        sfcpurpose: {enum: [start, stop, pause, resume]}
        sfcstart: {type: string, description: The id of the start that a command belongs to.}
        sfchold: {type: string, description: The id of the last hold that was applied before a command was made.}
        mdcserrorkind: {type: string, description: Marks a refusal or a fault.}
        mdcserrormessage: {type: string}
    configuring:
      allOf: [{$ref: '#/components/schemas/attributes'}]
      properties:
        mdcsoperation: {enum: [add, remove]}
        method: {enum: [PUT, DELETE]}
    id: {type: string, minLength: 1, maxLength: 256}
    time: {type: string, format: date-time}
    text:
      type: object
      properties: {Text: {type: string}, Locale: {type: string}}
    comment: {type: array, items: {$ref: '#/components/schemas/text'}}
    parameter:
      type: object
      required: [ID]
      properties:
        ID: {type: string}
        Value: {}
        EngineeringUnits:
          type: object
          properties:
            NamespaceUri: {type: string}
            UnitId: {type: integer, description: OPC UA's number for the UNECE code.}
            DisplayName: {$ref: '#/components/schemas/text'}
    resource:
      type: object
      required: [ID]
      properties: {ID: {$ref: '#/components/schemas/id'}}
    material:
      type: object
      properties:
        MaterialClassID: {$ref: '#/components/schemas/id'}
        MaterialDefinitionID: {$ref: '#/components/schemas/id'}
    limits:
      type: object
      properties:
        max_downloadable_job_orders: {type: integer, minimum: 0}
        max_running_jobs: {type: integer, minimum: 1}
        halt_after_faults: {type: integer, minimum: 0}
      additionalProperties: false
    workMaster:
      type: object
      required: [ID]
      properties:
        ID: {$ref: '#/components/schemas/id'}
        Description: {$ref: '#/components/schemas/text'}
        Parameters: {type: array, items: {$ref: '#/components/schemas/parameter'}}
        dataschema: {type: string}
        data: {description: The recipe.}
        mode: {enum: [callable, disabled, run_always]}
    valueType: {enum: [string, number, integer, boolean, null]}
    description:
      type: object
      required: [ID, Description, mode, recipe_digest, version, parameters, variables]
      properties:
        ID: {$ref: '#/components/schemas/id'}
        Description: {type: string}
        mode: {enum: [callable, disabled, run_always]}
        recipe_digest: {type: [string, 'null']}
        version: {type: [string, 'null'], description: A hash of its recipes and their values.}
        parameters:
          type: array
          items:
            type: object
            required: [name, type, default, required, min, max, unit, choices, key, locked, computed]
            properties:
              name: {type: string}
              type: {$ref: '#/components/schemas/valueType'}
              default: {}
              required: {type: boolean}
              min: {type: [number, 'null']}
              max: {type: [number, 'null']}
              unit: {type: string}
              choices: {type: array}
              key: {type: boolean}
              locked: {type: boolean}
              computed: {type: string}
            additionalProperties: false
        variables:
          type: array
          items:
            type: object
            required: [name, type]
            properties:
              name: {type: string}
              type: {$ref: '#/components/schemas/valueType'}
      additionalProperties: false
    order:
      type: object
      required: [JobOrderID]
      properties:
        JobOrderID: {$ref: '#/components/schemas/id'}
        WorkMasterID: {type: array, items: {$ref: '#/components/schemas/resource'}}
        JobOrderParameters: {type: array, items: {$ref: '#/components/schemas/parameter'}}
        StartTime: {$ref: '#/components/schemas/time'}
        Priority: {type: integer}
        EquipmentRequirements: {type: array, items: {$ref: '#/components/schemas/resource'}}
        PersonnelRequirements: {type: array, items: {$ref: '#/components/schemas/resource'}}
        PhysicalAssetRequirements: {type: array, items: {$ref: '#/components/schemas/resource'}}
        MaterialRequirements: {type: array, items: {$ref: '#/components/schemas/material'}}
    state:
      description: The top state, then any substate.
      type: array
      minItems: 1
      maxItems: 2
      items:
        type: object
        properties:
          StateNumber: {type: integer, minimum: 1, maximum: 6}
          StateText: {$ref: '#/components/schemas/text'}
          BrowsePath:
            description: Only a substate has one. Its one element names the substate's machine.
            type: object
            properties:
              Elements: {type: array, items: {type: object, required: [TargetName]}}
    response:
      type: object
      required: [JobResponseID, JobOrderID, JobState]
      properties:
        JobResponseID: {type: string}
        JobOrderID: {$ref: '#/components/schemas/id'}
        StartTime: {$ref: '#/components/schemas/time'}
        EndTime: {$ref: '#/components/schemas/time'}
        JobState: {$ref: '#/components/schemas/state'}
        EquipmentActuals: {type: array}
        PersonnelActuals: {type: array}
        PhysicalAssetActuals: {type: array}
        MaterialActuals: {type: array}
        JobResponseData:
          type: array
          items:
            type: object
            required: [ID, Value]
            properties:
              ID: {enum: [outcome, reason, variables, steps, steps_omitted]}
      additionalProperties: false
    listing:
      type: object
      required: [job_order_id, has_result, state]
      properties:
        job_order_id: {$ref: '#/components/schemas/id'}
        has_result: {type: boolean}
        state:
          type: array
          items:
            type: object
            required: [state_number, state_text]
            properties:
              state_number: {type: integer}
              state_text: {type: object, required: [text, locale]}
      additionalProperties: false
