import type { DynamoDBRecord, DynamoDBStreamEvent } from 'aws-lambda'
import { type Attributes, unmarshal } from './attribute-values.ts'
import { type EventSource, recordsFrom } from './source.ts'

function toPlainData(image: object | undefined): unknown {
  try {
    return image && unmarshal(image as Attributes)
  } catch {
    // A third-party middleware has already converted the image to plain data.
    return image
  }
}

export const dynamoDbStream: EventSource<DynamoDBStreamEvent, DynamoDBRecord> = {
  name: 'dynamodb',
  matches: /* @__PURE__ */ recordsFrom('aws:dynamodb'),
  answer: 'failures',
  batched: true,
  resumes: true,
  read(record) {
    const { SequenceNumber, Keys, NewImage, OldImage } = record.dynamodb ?? {}
    return {
      record,
      id: SequenceNumber,
      identity: `${record.eventSourceARN} ${record.eventID ?? SequenceNumber}`,
      payload: {
        eventName: record.eventName,
        Keys: toPlainData(Keys),
        ...(NewImage && { NewImage: toPlainData(NewImage) }),
        ...(OldImage && { OldImage: toPlainData(OldImage) }),
      },
      group: '',
      origin: record.eventSourceARN,
    }
  },
}
