import { topic } from 'middy-aspects'
import * as z from 'zod'
import { orderId } from './table.ts'

export const orderPlaced = topic('order.placed', z.object({ id: orderId }))
