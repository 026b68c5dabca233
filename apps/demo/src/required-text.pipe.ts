import { type ArgumentMetadata, BadRequestException, type PipeTransform } from '@nestjs/common';

export class RequiredTextPipe implements PipeTransform<unknown, string> {
  transform(value: unknown, { data }: ArgumentMetadata): string {
    if (typeof value === 'string' && value !== '') return value;
    throw new BadRequestException(`${data} must be text, and not empty`);
  }
}
