import { from, sequence } from 'headwater';
import { fileSink } from 'headwater/files';

export default ({ output, fromOptions }) =>
  from(sequence(0, 29, { splits: 3 }), fromOptions)
    .map((id) => ({ id }))
    .to(fileSink(output));
